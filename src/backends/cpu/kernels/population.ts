/** The fused kernel: it encodes, steps and decodes four neurons at a time, with no branch. */

import { reduceBalanced } from "../../../ir/expr/expr.ts";
import { SimdPrinter } from "../../../ir/expr/print-wasm.ts";
import { range } from "../../../ir/matrix.ts";
import { paddedLanes, varyingParameters } from "../../../ir/plan/effects.ts";
import { ENCODED, LANE_GROUP, type PopulationOp } from "../../../ir/plan/plan.ts";
import {
  advance,
  type Code,
  doWhile,
  element,
  f32,
  f32x4,
  I64,
  i32,
  i32x4,
  i64,
  type Local,
  set,
  sumOfLanes,
  V128,
  VECTOR,
  v128,
  WORD,
} from "../../../support/wasm/code.ts";
import type { Locals } from "../../../support/wasm/module.ts";
import { type CpuLayout, LIST_BYTES } from "../layout/layout.ts";
import {
  CHUNK_WORDS,
  ENCODED_GROUPS,
  inputLimitsOf,
  narrowDimensions,
  type PopulationLayout,
} from "../layout/population.ts";
import { type Call, eachRecord } from "./call.ts";
import type { Checksum } from "./checksum.ts";
import { laneGroup } from "./lanewise.ts";
import { overflowGuard } from "./overflow.ts";

/** The chunk that the kernel is at. `offset` is the current lane's in an array of floats. */
interface Position {
  readonly start: Local;
  readonly end: Local;
  readonly input: Local;
  readonly offset: Local;
  readonly constants: Local;
  readonly output: Local;
  readonly checksum: Checksum;
}

/** Code for before a chunk, for each group of lanes once it has been stepped, and for after the chunk. */
interface Decoder {
  readonly begin: Code;
  group(): Code;
  end(): Code;
}

/** Every neuron adds its decoders, masked by whether it spiked. */
function maskedDecoder(printer: SimdPrinter, op: PopulationOp, at: Position): Decoder {
  const first = varyingParameters(op).length + narrowDimensions(op);
  const outputs = op.decodes.flatMap(({ name, size }) =>
    range(size).map(() => ({ name, sum: printer.frame.local(V128) })),
  );
  return {
    begin: outputs.map(({ sum }) => set(sum, f32x4.all(0))),
    group: () =>
      outputs.map(({ name, sum }, k) => {
        const { local, mask } = printer.get(name);
        return set(
          sum,
          f32x4.add(sum, (mask ? v128.and : f32x4.mul)(local, v128.load(at.constants, (first + k) * VECTOR))),
        );
      }),
    end: () => outputs.map(({ sum }, k) => f32.store(at.output, at.checksum.scalar(sumOfLanes(sum)), k * WORD)),
  };
}

/** Vectors of outputs that are summed in one walk through the list. */
const LISTED_VECTORS = 8;
/** The bytes of a listed lane. Four fit in an integer, so listing leaves the busy vector units alone. */
const ENTRY = 2;

/** The active neurons are listed as they are found, and only their rows of decoders are added up afterwards. */
function listedDecoder(
  printer: SimdPrinter,
  name: string,
  size: number,
  rows: number,
  list: Code,
  table: number,
  at: Position,
  firstOutput: number,
): Decoder {
  const { frame } = printer;
  const [first, last, row] = frame.locals(3);
  const [lanes, nextGroup] = frame.locals(2, I64);
  const activity = frame.local(V128);
  const activities = LIST_BYTES / 2;
  const vectors = paddedLanes(size) / LANE_GROUP;
  const store = (sum: Local, vector: number): Code => {
    const left = size - vector * LANE_GROUP;
    const offset = (firstOutput + vector * LANE_GROUP) * WORD;
    if (left >= LANE_GROUP) return v128.store(at.output, at.checksum.vector(sum), offset);
    return range(left).map((lane) =>
      f32.store(at.output, at.checksum.scalar(f32x4.extract(lane, sum)), offset + lane * WORD),
    );
  };
  const walk = (from: number): Code => {
    const { mask } = printer.get(name);
    const sums = frame.locals(Math.min(LISTED_VECTORS, vectors - from), V128);
    return [
      sums.map((sum) => set(sum, f32x4.all(0))),
      frame.for(first, last, ENTRY, (entry) => [
        set(row, element(i32.mul(at.start, vectors * LANE_GROUP), i32.load16(entry), vectors * VECTOR)),
        mask ? [] : set(activity, v128.loadSplat32(element(first, i32.load16(entry), WORD), activities)),
        sums.map((sum, k) => {
          const decoders = v128.load(row, rows + (from + k) * VECTOR);
          return set(sum, f32x4.add(sum, mask ? decoders : f32x4.mul(decoders, activity)));
        }),
      ]),
      sums.map((sum, k) => store(sum, from + k)),
    ];
  };
  return {
    begin: [
      set(first, list),
      set(last, first),
      set(lanes, i64.constant(0n)),
      set(nextGroup, i64.constant(0x0004_0004_0004_0004n)),
    ],
    group: () => [
      printer.get(name).mask
        ? []
        : v128.store(i32.add(first, i32.sub(at.offset, at.start)), printer.read(name), activities),
      frame.bind(i32x4.bitmask(printer.mask(printer.get(name))), (bits) => [
        i64.store(last, i64.add(lanes, i64.load(i32.mul(bits, LANE_GROUP * ENTRY), table))),
        advance(last, i32.mul(i32.popcount(bits), ENTRY)),
        set(lanes, i64.add(lanes, nextGroup)),
      ]),
    ],
    end: () => range(Math.ceil(vectors / LISTED_VECTORS)).map((k) => walk(k * LISTED_VECTORS)),
  };
}

/** Code for before a chunk, and for the value of the group that the kernel is at. */
interface Encoder {
  readonly begin: Code;
  readonly value: Code;
}

function registerEncoder(frame: Locals, op: PopulationOp, at: Position): Encoder {
  const x = frame.locals(op.dimensions, V128);
  const first = varyingParameters(op).length;
  return {
    begin: x.map((value, k) => set(value, v128.loadSplat32(at.input, k * WORD))),
    value: reduceBalanced(
      x.map((value, k) => f32x4.mul(value, v128.load(at.constants, (first + k) * VECTOR))),
      f32x4.add,
    ),
  };
}

/** Encodes the whole chunk into `scratch` first, several groups at a time, which share each load of an element. */
function blockedEncoder(frame: Locals, op: PopulationOp, at: Position, encoders: Local, scratch: Code): Encoder {
  const base = frame.local();
  const [x, ...sums] = frame.locals(1 + ENCODED_GROUPS, V128);
  const begin = [
    set(base, i32.sub(scratch, at.start)),
    frame.for(at.start, at.end, ENCODED_GROUPS * VECTOR, (offset) => [
      sums.map((sum) => set(sum, f32x4.all(0))),
      frame.for(at.input, i32.add(at.input, op.dimensions * WORD), WORD, (source) => [
        set(x, v128.loadSplat32(source)),
        sums.map((sum, k) => set(sum, f32x4.add(sum, f32x4.mul(x, v128.load(encoders, k * VECTOR))))),
        advance(encoders, ENCODED_GROUPS * VECTOR),
      ]),
      sums.map((sum, k) => v128.store(i32.add(base, offset), sum, k * VECTOR)),
    ]),
  ];
  return { begin, value: v128.load(i32.add(base, at.offset)) };
}

export function populationKernel(call: Call, op: PopulationOp, placed: PopulationLayout, layout: CpuLayout): Code {
  const { frame, thread } = call;
  const printer = new SimdPrinter(frame, op.strict);
  const [start, end, input, output, offset, constants, states, encoders, limits] = frame.locals(9);
  const at = { start, end, input, offset, constants, output, checksum: call.checksum };
  const scratch = (k: number): Code => element(layout.scratch + k * LIST_BYTES, thread, layout.scratchBytes);
  const encoder =
    narrowDimensions(op) > 0 ? registerEncoder(frame, op, at) : blockedEncoder(frame, op, at, encoders, scratch(0));
  let outputs = 0;
  const decoders = placed.decoderRows?.map((rows, k) => {
    const { name, size } = op.decodes[k];

    outputs += size;
    return listedDecoder(printer, name, size, rows, scratch(1 + k), layout.shortLaneTable, at, outputs - size);
  }) ?? [maskedDecoder(printer, op, at)];
  const guard = overflowGuard(call, printer, op, input, limits);

  const group = (): Code => [
    printer.bind(ENCODED, encoder.value),
    op.states.map(({ name }, k) => printer.bind(name, v128.load(states, k * VECTOR))),
    laneGroup(call, printer, op, constants, offset),
    op.states.map(({ name }, k) => v128.store(states, printer.read(name), k * VECTOR)),
    [guard, ...decoders].map((each) => each.group()),
    advance(offset, VECTOR),
    advance(constants, placed.constantsPerLane * VECTOR),
    advance(states, op.states.length * VECTOR),
  ];
  return eachRecord(call, placed.cuts, (cursor) => [
    [start, end, input, output, encoders].map((local, k) => set(local, i32.load(cursor, k * WORD))),
    set(limits, i32.add(cursor, CHUNK_WORDS * WORD)),
    advance(cursor, (CHUNK_WORDS + inputLimitsOf(op)) * WORD),

    op.shared.map((name, k) => printer.bind(name, v128.loadSplat32(input, (op.dimensions + k) * WORD))),
    set(offset, start),
    set(constants, element(placed.constants, start, placed.constantsPerLane)),
    set(states, element(placed.states, start, op.states.length)),
    [encoder, guard, ...decoders].map(({ begin }) => begin),
    doWhile(group(), i32.lt(offset, end)),
    [guard, ...decoders].map((each) => each.end()),
  ]);
}
