/**
 * Serves simulators to a client in another language. Each request gets one answer, except `close`. During a run the
 * program gets a `call` for each module node, and returns its outputs. A request that fails is answered with `failure`.
 */

import manifest from "../../../package.json" with { type: "json" };
import { RunError, SpecError, UsageError } from "../../support/diagnostics/errors.ts";
import { field, isCount, isListOf, protocolError } from "./fields.ts";
import { type Frame, Frames, KIND, type Transport } from "./frames.ts";
import { PipeSession } from "./session.ts";
import { solveBatch } from "./solve.ts";
import { optimiseJavaScript, WORTH_OPTIMISING } from "./tiering.ts";

/** The answer to a failed request. A spec's errors name their keys, so that the client knows what to leave out. */
function describe(error: unknown): object {
  if (error instanceof SpecError) {
    const errors = error.diagnostics.filter(({ severity }) => severity === "error");
    return {
      failure: errors.map(({ path, message, hint }) => `${path}: ${message}; ${hint}`).join("\n"),
      refused: errors.map(({ path, message }) => [path, message]),
    };
  }
  if (error instanceof UsageError || error instanceof RunError) return { failure: `${error.message}; ${error.hint}` };
  // A fault in one simulator, such as a lack of memory, must not end the others.
  return { failure: `nefc failed: ${error instanceof Error ? error.stack : error}` };
}

class Server {
  private readonly sessions = new Map<number, PipeSession>();

  constructor(private readonly frames: Frames) {}

  private sessionOf({ session }: Frame): PipeSession {
    const found = this.sessions.get(session);
    if (found) return found;
    throw protocolError("no such model is open");
  }

  /** Most steps need no promise. */
  answer(frame: Frame): Promise<void> | undefined {
    return frame.kind === KIND.run ? this.sessionOf(frame).run(frame) : this.answerMessage(frame);
  }

  private async answerMessage(frame: Frame): Promise<void> {
    if (frame.numbers.length >= WORTH_OPTIMISING) optimiseJavaScript(true);
    switch (frame.message.type) {
      case "solve": {
        const { message, arrays } = await solveBatch(frame.message, frame.numbers);
        return this.frames.send(message, arrays);
      }
      case "open":
        await this.close([frame.session]);
        optimiseJavaScript(frame.numbers.length >= WORTH_OPTIMISING);
        this.sessions.set(frame.session, await PipeSession.open(this.frames, frame));
        return;
      case "save":
        return this.sessionOf(frame).save();
      case "restore":
        return this.sessionOf(frame).restore(frame);
      case "set":
        return this.sessionOf(frame).set(frame);
      case "close":
        return this.close(field(frame.message, "sessions", isListOf(isCount)));
      default:
        throw protocolError("a message has no known type");
    }
  }

  async close(numbers: readonly number[] = [...this.sessions.keys()]): Promise<void> {
    for (const number of numbers) {
      const session = this.sessions.get(number);
      this.sessions.delete(number);
      await session?.close();
    }
  }
}

/** Ends when the other side closes the pipe. */
export async function serve(transport: Transport): Promise<void> {
  const frames = new Frames(transport);
  const server = new Server(frames);
  frames.send({ version: manifest.version });
  try {
    for (let frame = frames.receive(); frame; frame = frames.receive()) {
      try {
        const waiting = server.answer(frame);
        if (waiting) await waiting;
      } catch (error) {
        frames.send(describe(error));
      }
    }
  } finally {
    await server.close();
  }
}
