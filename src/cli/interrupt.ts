import { constants } from "node:os";

/** A signal to a whole process group comes twice if a parent passes it on. Only a later one ends the process at once. */
const ECHO_MILLISECONDS = 500;

/** Runs `work` with a signal that Ctrl-C or SIGTERM aborts. Also gives which of the two came, if any. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<[T, NodeJS.Signals?]> {
  const stop = new AbortController();
  const abort = (signal: NodeJS.Signals): void => {
    const ignore = (): void => {};
    // In this order the signal is never without a listener.
    process.on(signal, ignore).off(signal, abort);
    setTimeout(() => process.off(signal, ignore), ECHO_MILLISECONDS).unref();
    stop.abort(signal);
  };
  process.on("SIGINT", abort).on("SIGTERM", abort);
  const result = await work(stop.signal).finally(() => process.off("SIGINT", abort).off("SIGTERM", abort));
  return [result, stop.signal.reason];
}

export const exitCodeAfter = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];
