/** The fused kernel: it encodes, steps and decodes four neurons at a time, with no branch. */

import { paddedLanes } from "../../../ir/effects.ts";
import { range } from "../../../ir/matrix.ts";
import { ENCODED, LANE_GROUP, type PopulationOp } from "../../../ir/plan.ts";
import {
  advance,
  type Code,
  doWhile,
  element,
  f32,
  f32x4,
  i32,
  i32x4,
  type Local,
  set,
  sumOfLanes,
  V128,
  VECTOR,
  v128,
  WORD,
} from "../../../wasm/code.ts";
import { SimdPrinter } from "../../../wasm/expression.ts";
import { type Layout, LIST_BYTES } from "../layout/layout.ts";
import { type PopulationLayout, varyingParameters } from "../layout/population.ts";
import { type Call, eachRecord } from "./call.ts";
import { laneGroup } from "./lanewise.ts";

/** The chunk that the kernel is at. `offset` is the current lane's in an array of floats. */
interface Position {
  readonly start: Local;
  readonly offset: Local;
  readonly constants: Local;
  readonly output: Local;
}

/** Code for before a chunk, for each group of lanes once it has been stepped, and for after the chunk. */
interface Decoder {
  readonly begin: Code;
  group(): Code;
  end(): Code;
}

/** Every neuron adds its decoders, masked by whether it spiked. */
function maskedDecoder(printer: SimdPrinter, op: PopulationOp, at: Position): Decoder {
  const first = varyingParameters(op).length + op.dimensions;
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
    end: () => outputs.map(({ sum }, k) => f32.store(at.output, sumOfLanes(sum), k * WORD)),
  };
}

/** Vectors of outputs that are summed in one walk through the list. */
const LISTED_VECTORS = 8;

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
  const [first, last, bits, row] = frame.locals(4);
  const [lanes, activity] = frame.locals(2, V128);
  const activities = LIST_BYTES / 2;
  const vectors = paddedLanes(size) / LANE_GROUP;
  const store = (sum: Local, vector: number): Code => {
    const [left, offset] = [size - vector * LANE_GROUP, (firstOutput + vector * LANE_GROUP) * WORD];
    if (left >= LANE_GROUP) return v128.store(at.output, sum, offset);
    return range(left).map((lane) => f32.store(at.output, f32x4.extract(lane, sum), offset + lane * WORD));
  };
  const walk = (from: number): Code => {
    const { mask } = printer.get(name);
    const sums = frame.locals(Math.min(LISTED_VECTORS, vectors - from), V128);
    return [
      sums.map((sum) => set(sum, f32x4.all(0))),
      frame.for(first, last, WORD, (entry) => [
        set(row, element(i32.mul(at.start, vectors * LANE_GROUP), i32.load(entry), vectors * VECTOR)),
        mask ? [] : set(activity, v128.loadSplat32(element(first, i32.load(entry), WORD), activities)),
        sums.map((sum, k) => {
          const decoders = v128.load(row, rows + (from + k) * VECTOR);
          return set(sum, f32x4.add(sum, mask ? decoders : f32x4.mul(decoders, activity)));
        }),
      ]),
      sums.map((sum, k) => store(sum, from + k)),
    ];
  };
  return {
    begin: [set(first, list), set(last, first), set(lanes, i32x4.all(0))],
    group: () => [
      printer.get(name).mask
        ? []
        : v128.store(i32.add(first, i32.sub(at.offset, at.start)), printer.read(name), activities),
      set(bits, i32x4.bitmask(printer.mask(printer.get(name)))),
      v128.store(last, i32x4.add(lanes, v128.load(i32.mul(bits, VECTOR), table))),
      advance(last, i32.mul(i32.popcount(bits), WORD)),
      set(lanes, i32x4.add(lanes, frame.constant(i32x4.all(LANE_GROUP)))),
    ],
    end: () => range(Math.ceil(vectors / LISTED_VECTORS)).map((k) => walk(k * LISTED_VECTORS)),
  };
}

/** Sums in a few independent chains, so that the additions overlap. Each step names its result, to bound the depth. */
function encode(printer: SimdPrinter, x: readonly Local[], constants: Local, first: number): Code {
  const chains = printer.frame.locals(x.length > 4 ? 2 : 1, V128);
  const steps = x.map((value, k) => {
    const [chain, product] = [chains[k % chains.length], f32x4.mul(value, v128.load(constants, (first + k) * VECTOR))];
    return set(chain, k < chains.length ? product : f32x4.add(chain, product));
  });
  return [steps, printer.bind(ENCODED, chains.length === 1 ? chains[0] : f32x4.add(...chains))];
}

export function populationKernel(call: Call, op: PopulationOp, placed: PopulationLayout, layout: Layout): Code {
  const { frame, thread } = call;
  const printer = new SimdPrinter(frame, op.strict);
  const [start, end, input, output, offset, constants, states] = frame.locals(7);
  const at = { start, offset, constants, output };
  const x = frame.locals(op.dimensions, V128);
  let outputs = 0;
  const decoders = placed.decoderRows?.map((rows, k) => {
    const { name, size } = op.decodes[k];
    const list = element(layout.scratch + k * LIST_BYTES, thread, layout.scratchBytes);
    outputs += size;
    return listedDecoder(printer, name, size, rows, list, layout.laneTable, at, outputs - size);
  }) ?? [maskedDecoder(printer, op, at)];

  const group = (): Code => [
    encode(printer, x, constants, varyingParameters(op).length),
    op.states.map(({ name }, k) => printer.bind(name, v128.load(states, k * VECTOR))),
    laneGroup(printer, op, constants, offset),
    op.states.map(({ name }, k) => v128.store(states, printer.read(name), k * VECTOR)),
    decoders.map((decoder) => decoder.group()),
    advance(offset, VECTOR),
    advance(constants, placed.constantsPerLane * VECTOR),
    advance(states, op.states.length * VECTOR),
  ];
  return eachRecord(call, placed.cuts, (cursor) => [
    [start, end, input, output].map((local, k) => set(local, i32.load(cursor, k * WORD))),
    advance(cursor, 4 * WORD),
    x.map((value, k) => set(value, v128.loadSplat32(input, k * WORD))),
    op.shared.map((name, k) => printer.bind(name, v128.loadSplat32(input, (op.dimensions + k) * WORD))),
    set(offset, start),
    set(constants, element(placed.constants, start, placed.constantsPerLane)),
    set(states, element(placed.states, start, op.states.length)),
    decoders.map(({ begin }) => begin),
    doWhile(group(), i32.lt(offset, end)),
    decoders.map((decoder) => decoder.end()),
  ]);
}
