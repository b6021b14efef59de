/**
 * A frame starts with four little-endian 32-bit words: its kind, a session, a count, and the bytes of its array.
 * In a message, the count is the length of a JSON object, which comes before the array and is padded to 8 bytes.
 * The other kinds are those of a step, and have no JSON.
 */

import { roundUp, total } from "../../support/collections.ts";
import { isRecord, type PipeMessage, protocolError } from "./fields.ts";

/** `run` and `ran` count steps, and `call` names a group of the client's nodes. */
export const KIND = { message: 0, run: 1, ran: 2, call: 3, return: 4, abort: 5 } as const;

export interface Frame {
  readonly kind: number;
  readonly session: number;
  readonly count: number;
  readonly message: PipeMessage;
  /** Unless the frame is a message, the next frame overwrites these numbers. */
  readonly numbers: Float64Array;
}

/** A blocking byte stream, so that a module can call the client in the middle of a step. */
export interface Transport {
  /** Gives how many bytes it has read, and 0 at the end. */
  read(into: Uint8Array): number;
  write(bytes: Uint8Array): void;
  /** Spins briefly until the client has sent more than `received` step frames. */
  expect?(received: number): void;
}

export const HEAD_BYTES = 16;
const MOST_MESSAGE_BYTES = 2 ** 29 - 64;
const BUFFER_BYTES = 2 ** 16;
const NO_MESSAGE = {};

function parseMessage(text: Uint8Array): PipeMessage {
  try {
    const message: unknown = JSON.parse(Buffer.from(text.buffer, text.byteOffset, text.length).toString());
    if (isRecord(message)) return message;
  } catch {
    /* It is refused below. */
  }
  throw protocolError("a message is no JSON object");
}

export class Frames {
  private readonly buffer = new Uint8Array(BUFFER_BYTES);
  private readonly words = new Uint32Array(this.buffer.buffer);
  private start = 0;
  private end = 0;
  private received = 0;
  /** The next frame is likely to come within microseconds, and a core is free to wait for it. */
  spinWait = false;
  private sent = new Uint8Array(0);
  private head = new Uint32Array(0);

  constructor(private readonly transport: Transport) {}

  /** Reads until the buffer has the next `length` bytes. Gives false if the stream ends first. */
  private fill(length: number): boolean {
    if (this.end - this.start >= length) return true;
    if (this.start < this.end) this.buffer.copyWithin(0, this.start, this.end);
    this.end -= this.start;
    this.start = 0;
    while (this.end < length) {
      const read = this.transport.read(this.end === 0 ? this.buffer : this.buffer.subarray(this.end));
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
      const read = this.transport.read(bytes.subarray(done, done + 2 ** 30));
      if (read === 0) throw protocolError("it ends within a frame");
      done += read;
    }
    return bytes;
  }

  /** Gives nothing once the other end has closed the pipe. */
  receive(): Frame | undefined {
    if (this.spinWait && this.start === this.end) this.transport.expect?.(this.received);
    if (!this.fill(HEAD_BYTES)) {
      if (this.end === 0) return undefined;
      throw protocolError("it ends within a frame");
    }
    const at = this.start / 4;
    const kind = this.words[at];
    const session = this.words[at + 1];
    const count = this.words[at + 2];
    const bytes = this.words[at + 3];
    this.start += HEAD_BYTES;
    if (kind === KIND.message) this.spinWait = false;
    else this.received++;
    if (kind > KIND.abort || bytes % 8 !== 0 || count > MOST_MESSAGE_BYTES)
      throw protocolError("a header is out of range");
    const message = kind === KIND.message ? parseMessage(this.take(roundUp(count, 8)).subarray(0, count)) : NO_MESSAGE;
    if (kind === KIND.message || bytes > BUFFER_BYTES)
      return { kind, session, count, message, numbers: new Float64Array(this.take(bytes).buffer) };
    if (!this.fill(bytes)) throw protocolError("it ends within a frame");
    const numbers = new Float64Array(this.buffer.buffer, this.start, bytes / 8);
    this.start += bytes;
    return { kind, session, count, message, numbers };
  }

  /** Sends a frame whose array is already in the buffer `frame`, after the header's bytes. */
  sendInPlace(frame: ArrayBuffer, kind: number, count: number, bytes: number): void {
    // A closed loop sends a frame of the same size in every step.
    if (this.sent.buffer !== frame || this.sent.length !== HEAD_BYTES + bytes) {
      this.sent = new Uint8Array(frame, 0, HEAD_BYTES + bytes);
      this.head = new Uint32Array(frame, 0, 4);
    }
    this.head[0] = kind;
    this.head[2] = count;
    this.head[3] = bytes;
    this.transport.write(this.sent);
  }

  send(message: object, arrays: readonly ArrayBufferView[] = []): void {
    const text = Buffer.from(JSON.stringify(message));
    const bytes = total(arrays, ({ byteLength }) => byteLength);
    const head = Uint32Array.of(KIND.message, 0, text.length, bytes);
    const padding = new Uint8Array(roundUp(text.length, 8) - text.length);
    const parts = [head, text, padding, ...arrays];
    this.transport.write(
      Buffer.concat(parts.map((part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength))),
    );
  }
}
