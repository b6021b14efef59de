import { read, readSync } from "node:fs";
import { writeFully } from "../../io/sink.ts";
import { codeOf } from "../../io/system-error.ts";
import { Doorbell } from "../../tools/pipe/doorbell.ts";
import { serve } from "../../tools/pipe/serve.ts";
import { optimiseJavaScript } from "../../tools/pipe/tiering.ts";
import { warmUp } from "../../tools/pipe/warm-up.ts";
import { EXIT } from "../terminal.ts";

function readInput(into: Uint8Array): number {
  for (;;) {
    try {
      return readSync(0, into, 0, into.length, null);
    } catch (error) {
      if (codeOf(error) === "EOF") return 0;
      if (codeOf(error) !== "EINTR") throw error;
    }
  }
}

/** Warms up until the client sends its first byte, and gives that byte. */
async function firstByte(keepCode: () => void): Promise<Uint8Array> {
  let arrived = false;
  const byte = new Uint8Array(1);
  const reading = new Promise<Uint8Array>((resolve) =>
    read(0, byte, 0, 1, null, (error, length) => {
      arrived = true;
      resolve(byte.subarray(0, error ? 0 : length));
    }),
  );
  await warmUp(() => arrived);
  // The client kills this process, so its code is kept now. That needs the flags that V8 started with.
  if (!arrived) {
    optimiseJavaScript(true);
    keepCode();
    optimiseJavaScript(false);
  }
  return reading;
}

export async function pipeCommand(keepCode: () => void): Promise<number> {
  // The client handles Ctrl-C, and then closes the pipe.
  process.on("SIGINT", () => {});
  const descriptor = Number.parseInt(process.env.NEFC_DOORBELL ?? "", 10);
  const doorbell = Number.isNaN(descriptor) ? undefined : new Doorbell(descriptor);
  let unread = await firstByte(keepCode);
  await serve({
    read(into) {
      const { length } = unread;
      if (length === 0) return readInput(into);
      into.set(unread);
      unread = unread.subarray(length);
      return length;
    },
    write: (bytes) => writeFully(1, bytes),
    expect: (received) => doorbell?.await(received),
  });
  return EXIT.success;
}
