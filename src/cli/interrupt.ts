import { constants } from "node:os";

/** Runs `work` with a signal that Ctrl-C or SIGTERM aborts. Also gives which of the two came, if any. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<[T, NodeJS.Signals?]> {
  const stop = new AbortController();
  const abort = (signal: NodeJS.Signals): void => stop.abort(signal);
  process.once("SIGINT", abort).once("SIGTERM", abort);
  const result = await work(stop.signal).finally(() => process.off("SIGINT", abort).off("SIGTERM", abort));
  return [result, stop.signal.reason];
}

export const exitCodeAfter = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];
