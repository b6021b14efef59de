import { readSync } from "node:fs";
import { writeFully } from "../files/sink.ts";
import { codeOf } from "../files/system-error.ts";
import { serve } from "../pipe/serve.ts";
import { EXIT } from "./terminal.ts";

export async function pipeCommand(): Promise<number> {
  // Ctrl-C is for the program at the other end, which then closes the pipe.
  process.on("SIGINT", () => {});
  const read = (into: Uint8Array): number => {
    for (;;) {
      try {
        return readSync(0, into);
      } catch (error) {
        if (codeOf(error) === "EOF") return 0;
        if (codeOf(error) !== "EINTR") throw error;
      }
    }
  };
  await serve({ read, write: (bytes) => writeFully(1, bytes) });
  return EXIT.success;
}
