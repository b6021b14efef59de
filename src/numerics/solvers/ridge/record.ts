/**
 * How a ridge problem lies in the solver's memory. The rates are A = Q · diag(scales), where Q is in 16-bit integers.
 * Neurons come in groups of eight. For each eight points, a group of Q has one vector for each of its neurons.
 * The preconditioner's matrices are floats, in tiles of 8 × 8 that run column by column.
 */

import {
  type Code,
  choose,
  element,
  f32,
  f32x4,
  i32,
  type Local,
  VECTOR,
  v128,
  type WasmValue,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { Locals } from "../../../support/wasm/module.ts";

export const GROUP = 8;
export const SHORT = 2;
/** Bytes in one column of a tile, and in a tile. */
export const ROW = GROUP * WORD;
export const TILE = GROUP * ROW;
/** Points are padded to a multiple of this. */
export const BLOCK = 16;
/** The bytes that one point takes in a group of Q. */
export const POINT_BYTES = GROUP * SHORT;
/** The largest magnitude in Q. Thirty-two products of two such numbers add up within 32 bits. */
export const LARGEST_RATE = 8191;
/** A unit of the second plane of Q, in units of the first. */
export const LOW_UNIT = 1 / (2 * LARGEST_RATE);
/** The largest magnitude in a rounded vector of errors. */
export const LARGEST_ERROR = 4095;

/** The 32-bit words of a problem's record. */
export const FIELDS = [
  "neurons",
  "groups",
  "points",
  "paddedPoints",
  "dimensions",
  "outputs",
  /** See `Method`. */
  "rank",
  "sampled",
  "planes",
  /** The groups that `decode` sums in integers. The fewer they are, the finer a direction can be rounded. */
  "depth",
  "curve",
  "signedPeak",
  "weighted",
  "nonNegative",
  "round",
  "mostRounds",
  /** Strides in bytes: between groups of Q, between its planes, and between threads' buffers. */
  "groupBytes",
  "planeBytes",
  "bufferBytes",
  /** Floats that the host gives. `noise` and `jitter` are in units of the peak, and `tolerance` is a share of y'y. */
  "threshold",
  "noise",
  "jitter",
  "tolerance",
  /** Floats that the kernels find: the largest rate; M σ²; and what is added to the diagonal of the first factor. */
  "peak",
  "ridge",
  "shift",
  /** Offsets from the record, of what the host writes and reads. `loop` is the first phase of a round. */
  "phases",
  "loop",
  "phasesEnd",
  "states",
  "bias",
  "gain",
  "encoders",
  "parameters",
  "givenPoints",
  "decoders",
  /** The address of the scratch memory, and offsets within it. Q starts it. */
  "work",
  "order",
  "samples",
  "scales",
  "weights",
  "peaks",
  "factor",
  "transposed",
  "inner",
  "decoded",
  "errors",
  "roundedErrors",
  "sums",
  "residual",
  "direction",
  "roundedDirection",
  "buffer",
] as const;

export type Field = (typeof FIELDS)[number];
export const fieldOffset = (name: Field): number => FIELDS.indexOf(name) * WORD;

export const field = (record: WasmValue, name: Field): Code => i32.load(record, fieldOffset(name));
export const floatField = (record: WasmValue, name: Field): Code => f32.load(record, fieldOffset(name));
export const data = (record: WasmValue, name: Field): Code => i32.add(record, field(record, name));
export const scratch = (record: WasmValue, name: Field): Code => i32.add(field(record, "work"), field(record, name));

/** A thread's own short-lived memory. */
export const bufferOf = (record: WasmValue, thread: WasmValue): Code =>
  element(scratch(record, "buffer"), thread, field(record, "bufferBytes"));

/** The address of a group of Q. */
export const rateGroup = (record: WasmValue, group: WasmValue): Code =>
  element(field(record, "work"), group, field(record, "groupBytes"));

/** An output's part of an array of outputs × points, or of outputs × neurons, with elements of so many bytes. */
export const perPoint = (record: WasmValue, name: Field, output: WasmValue, bytes: number): Code =>
  element(scratch(record, name), i32.mul(output, field(record, "paddedPoints")), bytes);
export const perNeuron = (record: WasmValue, base: Code, output: WasmValue, bytes: number): Code =>
  element(base, i32.mul(output, field(record, "groups")), GROUP * bytes);

export const least = (a: WasmValue, b: WasmValue): Code => choose(i32.lt(a, b), a, b);

/** Byte offsets in the state of one output. The first three are words, and the rest are 64-bit floats. */
export const STATE = {
  settled: 0,
  /** Its first target, as an offset from the record, and the bytes between its targets. */
  targets: 4,
  stride: 8,
  /** The largest magnitude of the targets, which are divided by it, and then y'y. */
  scale: 16,
  signal: 24,
  /** Of the direction p: r · p, p · p, and the step that was taken along it. */
  slope: 32,
  length: 40,
  step: 48,
  /** The units of the rounded errors and of the rounded direction. */
  errorUnit: 56,
  directionUnit: 64,
} as const;
export const STATE_BYTES = 72;

export const stateOf = (record: WasmValue, output: WasmValue): Code =>
  element(data(record, "states"), output, STATE_BYTES);

export const eachUnsettled = (frame: Locals, record: WasmValue, body: (output: Local) => Code): Code =>
  frame.for(0, field(record, "outputs"), 1, (output) => when(i32.eqz(i32.load(stateOf(record, output))), body(output)));

/** A phase is a kernel, its argument, and a count of independent items. A kernel takes (record, argument, item, thread). */
export const PHASES = [
  "points",
  "rates",
  "ridge",
  "gram",
  "factor",
  "extend",
  "inner",
  "factorInner",
  "decode",
  "step",
  "gradient",
  "advance",
] as const;
export type PhaseName = (typeof PHASES)[number];
export const PHASE_BYTES = 3 * WORD;

/** The kinds of task: many whole problems, or one phase of one. */
export const BATCH = 0;
export const PHASE = 1;

export const zeroAll = (frame: Locals, start: Code, bytes: WasmValue): Code =>
  frame.for(start, i32.add(start, bytes), VECTOR, (at) => v128.store(at, f32x4.all(0)));
