/**
 * A frame starts with four little-endian 32-bit words: its kind, a session, a count, and the bytes of its array.
 * In a message, the count is the length of a JSON object, which comes before the array and is padded to 8 bytes.
 * The other kinds are those of a step, and have no JSON.
 */

import { roundUp, total } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";

/** `run` and `ran` count steps, and `call` names a group of the program's nodes. */
export const KIND = { message: 0, run: 1, ran: 2, call: 3, return: 4, abort: 5 } as const;

export interface Frame {
  readonly kind: number;
  readonly session: number;
  readonly count: number;
  readonly message: Readonly<Record<string, unknown>>;
  /** Unless the frame is a message, they are overwritten by the next frame. */
  readonly numbers: Float64Array;
}

/** Both ends wait for each other, so that a module can ask the program in the middle of a step. */
export interface Transport {
  /** Gives how many bytes it has read, and 0 at the end. */
  read(into: Uint8Array): number;
  write(bytes: Uint8Array): void;
  /** Waits a moment, without sleeping, for a frame after the `received` that were not messages. */
  expect?(received: number): void;
}

export const HEAD_BYTES = 16;
const MOST_MESSAGE_BYTES = 2 ** 29 - 64;
const BUFFER_BYTES = 2 ** 16;
const NO_MESSAGE = {};

export const garbled = (why: string): UsageError =>
  new UsageError(`the pipe is garbled: ${why}`, "use the Python package of the same version as nefc");

export function field<T>(message: Frame["message"], name: string, sound: (value: unknown) => value is T): T {
  const value = message[name];
  if (sound(value)) return value;
  throw garbled(`"${name}" is missing or of the wrong kind`);
}

export const isText = (value: unknown): value is string => typeof value === "string";
export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
export const isRecord = (value: unknown): value is Record<string, unknown> => value instanceof Object;
export const listOf =
  <T>(sound: (value: unknown) => value is T) =>
  (value: unknown): value is T[] =>
    Array.isArray(value) && value.every(sound);

function parseMessage(text: Uint8Array): Frame["message"] {
  try {
    const message: unknown = JSON.parse(Buffer.from(text.buffer, text.byteOffset, text.length).toString());
    if (isRecord(message)) return message;
  } catch {
    /* It is refused below. */
  }
  throw garbled("a message is no JSON object");
}

export class Frames {
  private readonly buffer = new Uint8Array(BUFFER_BYTES);
  private readonly words = new Uint32Array(this.buffer.buffer);
  private start = 0;
  private end = 0;
  private received = 0;
  /** The next frame is likely to come within microseconds, and a core is free to wait for it. */
  isHurried = false;
  private sent = new Uint8Array(0);
  private head = new Uint32Array(0);

  constructor(private readonly wire: Transport) {}

  /** Has the next `length` bytes lie in the buffer, unless the stream ends first. */
  private fill(length: number): boolean {
    if (this.end - this.start >= length) return true;
    if (this.start < this.end) this.buffer.copyWithin(0, this.start, this.end);
    this.end -= this.start;
    this.start = 0;
    while (this.end < length) {
      const read = this.wire.read(this.end === 0 ? this.buffer : this.buffer.subarray(this.end));
      if (read === 0) return false;
      this.end += read;
    }
    return true;
  }

  /** The next bytes, in memory of their own. */
  private take(length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    let done = Math.min(length, this.end - this.start);
    bytes.set(this.buffer.subarray(this.start, this.start + done));
    this.start += done;
    while (done < length) {
      const read = this.wire.read(bytes.subarray(done, done + 2 ** 30));
      if (read === 0) throw garbled("it ends within a frame");
      done += read;
    }
    return bytes;
  }

  /** Gives nothing once the other end has closed the pipe. */
  receive(): Frame | undefined {
    if (this.isHurried && this.start === this.end) this.wire.expect?.(this.received);
    if (!this.fill(HEAD_BYTES)) {
      if (this.end === 0) return undefined;
      throw garbled("it ends within a frame");
    }
    const at = this.start / 4;
    const kind = this.words[at];
    const session = this.words[at + 1];
    const count = this.words[at + 2];
    const bytes = this.words[at + 3];
    this.start += HEAD_BYTES;
    if (kind === KIND.message) this.isHurried = false;
    else this.received++;
    if (kind > KIND.abort || bytes % 8 !== 0 || count > MOST_MESSAGE_BYTES) throw garbled("a header is out of range");
    const message = kind === KIND.message ? parseMessage(this.take(roundUp(count, 8)).subarray(0, count)) : NO_MESSAGE;
    if (kind === KIND.message || bytes > BUFFER_BYTES)
      return { kind, session, count, message, numbers: new Float64Array(this.take(bytes).buffer) };
    if (!this.fill(bytes)) throw garbled("it ends within a frame");
    const numbers = new Float64Array(this.buffer.buffer, this.start, bytes / 8);
    this.start += bytes;
    return { kind, session, count, message, numbers };
  }

  /** Sends a frame whose array already lies after room for the header. */
  sendInPlace(room: ArrayBuffer, kind: number, count: number, bytes: number): void {
    // A closed loop sends a frame of the same size in every step.
    if (this.sent.buffer !== room || this.sent.length !== HEAD_BYTES + bytes) {
      this.sent = new Uint8Array(room, 0, HEAD_BYTES + bytes);
      this.head = new Uint32Array(room, 0, 4);
    }
    this.head[0] = kind;
    this.head[2] = count;
    this.head[3] = bytes;
    this.wire.write(this.sent);
  }

  send(message: object, arrays: readonly ArrayBufferView[] = []): void {
    const text = Buffer.from(JSON.stringify(message));
    const bytes = total(arrays, ({ byteLength }) => byteLength);
    const head = Uint32Array.of(KIND.message, 0, text.length, bytes);
    const padding = new Uint8Array(roundUp(text.length, 8) - text.length);
    const parts = [head, text, padding, ...arrays];
    this.wire.write(Buffer.concat(parts.map((part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength))));
  }
}
