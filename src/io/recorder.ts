import type { Block } from "../runtime/samples.ts";

/** Writes a run's samples in some format, as they come. */
export interface Recorder {
  record(block: Block): void;
  /** Completes the output with the samples so far. */
  finish(): void;
}
