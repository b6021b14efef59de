import { sanitise, say } from "./terminal.ts";

const SECONDS_BETWEEN_LINES = 5;

/** Shows progress: on one line of a terminal, or else with a new line for each stage and every few seconds. */
export class Status {
  private last = { stage: "", at: performance.now() };

  constructor(private readonly quiet = false) {}

  show(text: string, stage = ""): void {
    if (this.quiet) return;
    const { isTTY, columns } = process.stderr;
    if (isTTY) process.stderr.write(`\r${sanitise(text).slice(0, (columns || 80) - 1)}\x1b[K`);
    else if (stage !== this.last.stage || performance.now() - this.last.at > 1000 * SECONDS_BETWEEN_LINES) {
      say(sanitise(text));
      this.last = { stage, at: performance.now() };
    }
  }

  clear(): void {
    if (!this.quiet && process.stderr.isTTY) process.stderr.write("\r\x1b[K");
  }
}
