import { total } from "../ir/collections.ts";
import { UsageError } from "../ir/errors.ts";

/** A frame is the lengths of its two parts, as little-endian 32-bit numbers; then a JSON object; then an array's bytes. */

export interface Frame {
  readonly message: Readonly<Record<string, unknown>>;
  readonly numbers: Float64Array;
}

/** Both ends wait for each other, so that a module can ask the host in the middle of a step. */
export interface Wire {
  /** Gives how many bytes it has read, and 0 at the end. */ read(into: Uint8Array): number;
  write(bytes: Uint8Array): void;
}

const HEAD = 8;
const [MOST_MESSAGE_BYTES, MOST_ARRAY_BYTES] = [2 ** 26, 2 ** 30];

export const garbled = (why: string): UsageError =>
  new UsageError(`the pipe is garbled: ${why}`, "use the Python package of the same version as nefc");

export class Frames {
  private readonly buffer = new Uint8Array(2 ** 16);
  private start = 0;
  private end = 0;

  constructor(private readonly wire: Wire) {}

  /** Gives fewer bytes only at the end of the stream. */
  private take(length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    let done = 0;
    while (done < length) {
      if (this.start === this.end) [this.start, this.end] = [0, this.wire.read(this.buffer)];
      if (this.end === 0) break;
      const part = this.buffer.subarray(this.start, Math.min(this.end, this.start + length - done));
      bytes.set(part, done);
      done += part.length;
      this.start += part.length;
    }
    return bytes.subarray(0, done);
  }

  /** Gives nothing once the other end has closed the pipe. */
  receive(): Frame | undefined {
    const head = this.take(HEAD);
    if (head.length === 0) return undefined;
    const [textBytes, arrayBytes] = new Uint32Array(head.buffer);
    if (textBytes > MOST_MESSAGE_BYTES || arrayBytes > MOST_ARRAY_BYTES || arrayBytes % 8 !== 0)
      throw garbled("a length is out of range");
    const [text, array] = [this.take(textBytes), this.take(arrayBytes)];
    if (head.length + text.length + array.length < HEAD + textBytes + arrayBytes)
      throw garbled("it ends within a frame");
    try {
      const message: unknown = JSON.parse(Buffer.from(text.buffer).toString());
      if (message instanceof Object)
        return { message: message as Frame["message"], numbers: new Float64Array(array.buffer) };
    } catch {
      /* It is refused below. */
    }
    throw garbled("a message is no JSON object");
  }

  send(message: object, arrays: readonly ArrayBufferView[] = []): void {
    const text = Buffer.from(JSON.stringify(message));
    const head = Uint32Array.of(
      text.length,
      total(arrays, ({ byteLength }) => byteLength),
    );
    this.wire.write(
      Buffer.concat(
        [head, text, ...arrays].map(
          ({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength),
        ),
      ),
    );
  }
}
