/**
 * How a ridge problem lies in the solver's memory. Neurons come in groups of eight, and a group holds eight floats
 * for each point (in A) or for each column (in the Cholesky factor L). One kernel then serves both products.
 */

import { type Code, i32, VECTOR, type WasmValue, WORD } from "../../../support/wasm/code.ts";

export const GROUP = 8;
/** Bytes in one row of a group, and in a 64-bit float. */
export const ROW = GROUP * WORD;
export const DOUBLE = 8;
/** The byte offsets of the two vectors in a row. */
export const HALVES = [0, VECTOR];
/** Points that are taken together, to stay in the first-level cache. */
export const CHUNK = 256;
/** Groups that one item of the Gram phase covers. */
export const GRAM_GROUPS = 4;
/** Groups that the quick products take together. More would not fit in the registers. */
export const QUICK_GROUPS = 3;

/** The 32-bit words of a problem's record. */
export const FIELDS = [
  "neurons",
  "groups",
  /** How many groups of columns L has. With fewer than all, it only preconditions. */
  "rank",
  "points",
  "dimensions",
  "outputs",
  /** Which rate curve, and the bytes of one group's biases, encoders and parameters. */
  "curve",
  "tuningStride",
  /** Floats: σ over the largest activity; that activity; and M σ². */
  "noise",
  "peak",
  "ridge",
  /** Addresses of what the host writes and reads. */
  "tuning",
  "samples",
  "targets",
  "decoders",
  "settled",
  "weights",
  "phases",
  "phasesEnd",
  /** The address of the scratch memory, which starts with A, and the offsets of the other arrays in it. */
  "work",
  "factor",
  "peaks",
  "errors",
  "gradient",
  "residual",
  "direction",
  "correction",
  "energy",
] as const;

export type Field = (typeof FIELDS)[number];
export const RECORD_BYTES = FIELDS.length * WORD;
export const fieldOffset = (name: Field): number => FIELDS.indexOf(name) * WORD;

export const field = (record: WasmValue, name: Field): Code => i32.load(record, fieldOffset(name));
export const scratch = (record: WasmValue, name: Field): Code => i32.add(field(record, "work"), field(record, name));

/** The address of a group of A. */
export const activityGroup = (record: WasmValue, group: WasmValue): Code =>
  i32.add(field(record, "work"), i32.mul(i32.mul(group, field(record, "points")), ROW));

/** The address of a group of L. Group p has 8 (p + 1) columns. */
export const factorGroup = (record: WasmValue, group: WasmValue): Code =>
  i32.add(scratch(record, "factor"), i32.mul(i32.mul(group, i32.add(group, 1)), (GROUP * ROW) / 2));

/** A phase is a kernel, its argument, and a count of independent items. */
export const PHASES = [
  "rates",
  "highest",
  "weigh",
  "ridge",
  "gram",
  "factor",
  "decode",
  "gradient",
  "quickDecode",
  "quickGradient",
  "advance",
] as const;
export type PhaseName = (typeof PHASES)[number];
export const PHASE_BYTES = 3 * WORD;

/** The kinds of task: many whole problems, or one phase of one. */
export const BATCH = 0;
export const PHASE = 1;
