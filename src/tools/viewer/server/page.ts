import type { WebSocket } from "ws";
import { SAMPLES_HEADER, type ToPage } from "../protocol.ts";

/** How many messages of each panel may be on their way before the run waits. */
const MOST_OUTSTANDING = 8;
const MOST_BUFFERED_BYTES = 1 << 24;

/** The connection to one open page. */
export class Page {
  private outstanding = 0;

  constructor(readonly socket: WebSocket) {}

  send(message: ToPage): void {
    this.socket.send(JSON.stringify(message));
  }

  sendSamples(id: number, run: number, first: number, samples: number, values: ArrayLike<number>): void {
    const { buffer } = new Int32Array(SAMPLES_HEADER.length + values.length);
    new Int32Array(buffer).set([id, run, first, samples]);
    new Float32Array(buffer).set(values, SAMPLES_HEADER.length);
    this.outstanding++;
    this.socket.send(buffer);
  }

  taken(): void {
    this.outstanding = Math.max(0, this.outstanding - 1);
  }

  hasRoom(panels: number): boolean {
    return this.outstanding <= MOST_OUTSTANDING * panels && this.socket.bufferedAmount < MOST_BUFFERED_BYTES;
  }
}
