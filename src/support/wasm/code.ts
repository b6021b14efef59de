/** WebAssembly instructions as nested arrays of bytes. An operand that is a plain number is an i32 constant. */

export type Code = readonly (number | Code)[];
export type WasmValue = Code | number;

export const I32 = 0x7f;
export const I64 = 0x7e;
export const F32 = 0x7d;
export const F64 = 0x7c;
export const V128 = 0x7b;
export type ValueType = typeof I32 | typeof I64 | typeof F32 | typeof F64 | typeof V128;

/** Bytes in a 32-bit word, and in a vector of four. */
export const WORD = 4;
export const VECTOR = 16;
/** Bytes in a 64-bit float. */
export const DOUBLE = 8;

/** LEB128. */
export function unsigned(value: number): number[] {
  if (value < 128) return [value];
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) | 128);
  bytes.push(rest);
  return bytes;
}

function signed(value: bigint): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest < -64n || rest >= 64n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return [...bytes, Number(rest & 127n)];
}

const bytesOf = (array: ArrayBufferView): number[] => [...new Uint8Array(array.buffer)];

const i32Constants = new Map<number, Code>();
const MOST_KEPT_CONSTANT = 4096;

function i32Constant(value: number): Code {
  const known = i32Constants.get(value);
  if (known) return known;
  const code = [0x41, ...signed(BigInt(value | 0))];
  if (Math.abs(value) <= MOST_KEPT_CONSTANT) i32Constants.set(value, code);
  return code;
}

const push = (value: WasmValue): Code => (typeof value === "number" ? i32Constant(value) : value);

const instruction =
  (opcode: Code) =>
  (...operands: WasmValue[]): Code =>
    operands.length === 2 ? [push(operands[0]), push(operands[1]), opcode] : [operands.map(push), opcode];
const plain = (opcode: number) => instruction([opcode]);
const vectorOpcode = (opcode: number): Code => [0xfd, ...unsigned(opcode)];
const vector = (opcode: number) => instruction(vectorOpcode(opcode));
const lane =
  (opcode: number) =>
  (index: number, ...operands: Code[]): Code => [operands, vectorOpcode(opcode), index];

// The 0 before each offset promises no alignment.
const load =
  (opcode: Code) =>
  (address: WasmValue, offset = 0): Code => [push(address), opcode, 0, unsigned(offset)];
const store =
  (opcode: Code) =>
  (address: WasmValue, value: WasmValue, offset = 0): Code => [push(address), push(value), opcode, 0, unsigned(offset)];

/** Comparisons and divisions are unsigned, since addresses go up to 4 GiB. */
export const i32 = {
  load: load([0x28]),
  load16: load([0x2f]),
  store: store([0x36]),
  store8: store([0x3a]),
  store16: store([0x3b]),
  eqz: plain(0x45),
  eq: plain(0x46),
  ne: plain(0x47),
  lt: plain(0x49),
  gt: plain(0x4b),
  ge: plain(0x4f),
  popcount: plain(0x69),
  add: plain(0x6a),
  sub: plain(0x6b),
  mul: plain(0x6c),
  div: plain(0x6e),
  rem: plain(0x70),
  and: plain(0x71),
  or: plain(0x72),
  shiftRightSigned: plain(0x75),
};

export const i64 = {
  constant: (value: bigint): Code => [0x42, signed(value)],
  load: load([0x29]),
  store: store([0x37]),
  leadingZeros: plain(0x79),
  add: plain(0x7c),
  sub: plain(0x7d),
  mul: plain(0x7e),
  and: plain(0x83),
  or: plain(0x84),
  shiftLeft: plain(0x86),
  shiftRight: plain(0x88),
  toI32: plain(0xa7),
  fromI32: plain(0xad),
  bitsOf: plain(0xbd),
};

// Atomic operations on 32-bit words must promise their alignment.
const atomicOpcode = (opcode: number) => instruction([0xfe, opcode, 2, 0]);

export const atomic = {
  load: atomicOpcode(0x10),
  store: atomicOpcode(0x17),
  /** `add` and `compareExchange` give the old value. */
  add: atomicOpcode(0x1e),
  compareExchange: atomicOpcode(0x48),
  /** (address, expected value, nanoseconds) */
  wait: atomicOpcode(0x01),
  notify: (address: WasmValue): Code => [atomicOpcode(0x00)(address, -1), 0x1a],
};

export const f32 = {
  constant: (value: number): Code => [0x43, bytesOf(Float32Array.of(value))],
  load: load([0x2a]),
  store: store([0x38]),
  sqrt: plain(0x91),
  add: plain(0x92),
  sub: plain(0x93),
  mul: plain(0x94),
  div: plain(0x95),
  min: plain(0x96),
  max: plain(0x97),
  fromF64: plain(0xb6),
  bits: plain(0xbc),
  fromBits: plain(0xbe),
};

export const f64 = {
  constant: (value: number): Code => [0x44, bytesOf(Float64Array.of(value))],
  load: load([0x2b]),
  store: store([0x39]),
  lt: plain(0x63),
  le: plain(0x65),
  abs: plain(0x99),
  floor: plain(0x9c),
  nearest: plain(0x9e),
  add: plain(0xa0),
  sub: plain(0xa1),
  mul: plain(0xa2),
  div: plain(0xa3),
  toI32: instruction([0xfc, 0x02]),
  fromI32: plain(0xb8),
  fromF32: plain(0xbb),
  fromBits: plain(0xbf),
};

export const v128 = {
  load: load(vectorOpcode(0x00)),
  loadSplat32: load(vectorOpcode(0x09)),
  loadSplat64: load(vectorOpcode(0x0a)),
  loadLow64: load(vectorOpcode(0x5d)),
  store: store(vectorOpcode(0x0b)),
  /** Picks four 32-bit lanes: 0 to 3 from `a`, 4 to 7 from `b`. */
  shuffle: (a: Code, b: Code, lanes: readonly number[]): Code => [
    a,
    b,
    vectorOpcode(0x0d),
    lanes.map((index) => [0, 1, 2, 3].map((byte) => WORD * index + byte)),
  ],
  and: vector(0x4e),
  /** a and not b */
  andNot: vector(0x4f),
  or: vector(0x50),
  xor: vector(0x51),
  /** (a, b, mask): a where the mask is set. */
  select: vector(0x52),
  anyTrue: vector(0x53),
};

export const i32x4 = {
  constant: (...lanes: number[]): Code => [vectorOpcode(0x0c), bytesOf(Int32Array.from(lanes))],
  all: (value: number): Code => i32x4.constant(value, value, value, value),
  splat: vector(0x11),
  lt: vector(0x39),
  bitmask: vector(0xa4),
  shiftLeft: vector(0xab),
  shiftRight: vector(0xad),
  add: vector(0xae),
  sub: vector(0xb1),
  mul: vector(0xb5),
  max: vector(0xb8),
  /** Multiplies eight pairs of 16-bit integers, and adds neighbouring products. */
  dot: vector(0xba),
  fromF32x4: vector(0xf8),
};

export const i16x8 = {
  /** The four lanes of each of two i32x4. */
  narrow: vector(0x85),
  /** Takes lanes from `a` and `b` in turn: their first four with `half` 0, and their last four with 1. */
  interleave: (a: Code, b: Code, half: number): Code => [
    a,
    b,
    vectorOpcode(0x0d),
    [0, 2, 4, 6].map((byte) => [0, 1, VECTOR, VECTOR + 1].map((offset) => 8 * half + byte + offset)),
  ],
};

export const f32x4 = {
  all: (value: number): Code => [vectorOpcode(0x0c), bytesOf(new Float32Array(4).fill(value))],
  splat: vector(0x13),
  extract: lane(0x1f),
  replace: lane(0x20),
  eq: vector(0x41),
  ne: vector(0x42),
  lt: vector(0x43),
  le: vector(0x45),
  ceil: vector(0x67),
  floor: vector(0x68),
  nearest: vector(0x6a),
  abs: vector(0xe0),
  neg: vector(0xe1),
  sqrt: vector(0xe3),
  add: vector(0xe4),
  sub: vector(0xe5),
  mul: vector(0xe6),
  div: vector(0xe7),
  min: vector(0xe8),
  max: vector(0xe9),
  /** One instruction on x86, where `min` and `max` take eight. They give their first operand if either is NaN. */
  pmin: vector(0xea),
  pmax: vector(0xeb),
  fromI32x4: vector(0xfa),
  /** Into the two low lanes. */
  fromF64x2: vector(0x5e),
};

export const f64x2 = {
  splat: vector(0x14),
  fromLowI32x4: vector(0xfe),
  extract: lane(0x21),
  fromLowF32x4: vector(0x5f),
  add: vector(0xf0),
  mul: vector(0xf2),
};

/** Reads a local variable. */
export type Local = readonly [0x20, Code];

export const set = (local: Local, value: WasmValue): Code => [push(value), 0x21, local[1]];
export const advance = (local: Local, by: WasmValue): Code => set(local, i32.add(local, by));
export const call = (index: number, ...args: WasmValue[]): Code => [args.map(push), 0x10, unsigned(index)];
export const exit = (value: WasmValue = []): Code => [push(value), 0x0f];
export const choose = (condition: Code, a: WasmValue, b: WasmValue): Code => [push(a), push(b), condition, 0x1b];
export const when = (condition: Code, ...body: Code[]): Code => [condition, 0x04, 0x40, body, 0x0b];
export const either = (condition: Code, yes: Code, no: Code): Code => when(condition, yes, [0x05], no);

/** Runs the body, and again for as long as the condition holds. */
export const doWhile = (body: Code, condition: Code): Code => [0x03, 0x40, body, condition, 0x0d, 0, 0x0b];
export const loopWhile = (condition: Code, ...body: Code[]): Code => when(condition, doWhile(body, condition));

/** base + index · stride */
export const element = (base: WasmValue, index: WasmValue, stride: WasmValue): Code =>
  i32.add(base, i32.mul(index, stride));

/** Adds up the lanes of a local, which it overwrites, as (0 + 2) + (1 + 3). */
export const sumOfLanes = (local: Local): Code => [
  set(local, f32x4.add(local, v128.shuffle(local, local, [2, 3, 0, 1]))),
  f32x4.extract(0, f32x4.add(local, v128.shuffle(local, local, [1, 0, 3, 2]))),
];
