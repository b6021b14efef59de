/**
 * The products with Q, where nearly all of a solve's time goes. They use `i32x4.dot_i16x8_s`, which does twice the work
 * of a float instruction on half the memory. Integer sums are exact, and are moved to floats before they can overflow.
 */

import { range } from "../../../ir/matrix.ts";
import {
  advance,
  type Code,
  call,
  choose,
  DOUBLE,
  doWhile,
  either,
  element,
  exit,
  F64,
  f32,
  f32x4,
  f64,
  f64x2,
  i16x8,
  i32,
  i32x4,
  type Local,
  set,
  V128,
  VECTOR,
  v128,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { Locals, ModuleBuilder } from "../../../support/wasm/module.ts";
import { tileRow } from "./cholesky.ts";
import {
  BLOCK,
  bufferOf,
  eachUnsettled,
  field,
  GROUP,
  LARGEST_ERROR,
  LARGEST_RATE,
  LOW_UNIT,
  least,
  POINT_BYTES,
  perNeuron,
  perPoint,
  ROW,
  rateGroup,
  SHORT,
  STATE,
  scratch,
  stateOf,
  TILE,
  zeroAll,
} from "./record.ts";

/** Points that an item of `decode` covers, and that the other products take together to stay in the first-level cache. */
export const DECODED_POINTS = 256;
const CACHED_POINTS = 1024;
/** The bytes of eight points of a group of Q. */
const STRIP = GROUP * VECTOR;

/**
 * Adds to eight 64-bit floats at `out` the dot products of a group's neurons with y, over `points` points.
 * @param largest The largest magnitude in y, whose vectors are `stride` bytes apart.
 */
function defineDots(module: ModuleBuilder, stride: number, largest: number): number {
  const steps = Math.floor(2 ** 31 / (2 * LARGEST_RATE * largest));
  return module.define(4, (frame, x, y, points, out) => {
    const [end, stop, rates, others, sumsOut] = frame.locals(5);
    const [other, mixed, ...sums] = frame.locals(2 + GROUP / 2, V128);
    const step = (k: number): Code => [
      set(other, v128.load(others, k * stride)),
      sums.map((sum, n) => set(sum, i32x4.add(sum, i32x4.dot(v128.load(rates, k * STRIP + n * VECTOR), other)))),
    ];
    const widened = (pair: number, lanes: readonly number[]): Code => [
      set(mixed, v128.shuffle(sums[2 * pair], sums[2 * pair + 1], lanes)),
      f64x2.add(f64x2.fromLowI32x4(mixed), f64x2.fromLowI32x4(v128.shuffle(mixed, mixed, [2, 3, 2, 3]))),
    ];
    // V8 does all of a loop's loads first, so the sums of more than half a group would not fit in the registers.
    return frame.for(0, 2, 1, (half) => [
      set(rates, element(x, half, STRIP / 2)),
      set(others, y),
      set(sumsOut, element(out, half, 2 * VECTOR)),
      set(end, element(rates, points, POINT_BYTES)),
      doWhile(
        [
          set(stop, i32.add(rates, least(i32.sub(end, rates), steps * STRIP))),
          sums.map((sum) => set(sum, f32x4.all(0))),
          doWhile([step(0), step(1), advance(rates, 2 * STRIP), advance(others, 2 * stride)], i32.lt(rates, stop)),
          range(2).map((pair) => {
            const added = f64x2.add(widened(pair, [0, 4, 1, 5]), widened(pair, [2, 6, 3, 7]));
            return v128.store(sumsOut, f64x2.add(v128.load(sumsOut, pair * VECTOR), added), pair * VECTOR);
          }),
        ],
        i32.lt(rates, end),
      ),
    ]);
  });
}

/** Multiplies the 64-bit floats in some bytes by a constant. */
const scaleAll = (frame: Locals, start: Code, bytes: number, factor: number): Code =>
  frame.for(start, i32.add(start, bytes), DOUBLE, (at) => f64.store(at, f64.mul(f64.load(at), f64.constant(factor))));

/** An item is one group's row of tiles of A'A, estimated from the sampled points. The longest rows come first. */
export function defineGram(module: ModuleBuilder): number {
  const dots = defineDots(module, STRIP, LARGEST_RATE);
  const addTile = module.define(4, (frame, x, y, points, sums) =>
    frame.for(0, points, CACHED_POINTS / 2, (start) =>
      frame.for(0, GROUP, 1, (column) =>
        call(
          dots,
          element(x, start, POINT_BYTES),
          element(element(y, start, POINT_BYTES), column, VECTOR),
          least(i32.sub(points, start), CACHED_POINTS / 2),
          element(sums, column, GROUP * DOUBLE),
        ),
      ),
    ),
  );
  return module.define(4, (frame, record, _, item, thread) => {
    const [p, sums, points, tile, x, y, scales] = frame.locals(7);
    const factor = frame.local(V128);
    const share = frame.local(F64);
    const low = field(record, "planeBytes");
    const scaled = (from: Code, pair: number): Code =>
      f32x4.fromF64x2(f64x2.mul(f64x2.mul(v128.load(from, pair * VECTOR), v128.load(scales, pair * VECTOR)), factor));
    return [
      set(p, i32.sub(i32.sub(field(record, "groups"), item), 1)),
      set(sums, bufferOf(record, thread)),
      set(points, i32.and(i32.add(field(record, "sampled"), BLOCK - 1), -BLOCK)),
      set(share, f64.div(f64.fromI32(field(record, "points")), f64.fromI32(field(record, "sampled")))),
      set(tile, tileRow(scratch(record, "factor"), p, field(record, "rank"))),
      set(x, rateGroup(record, p)),
      set(scales, element(scratch(record, "scales"), p, GROUP * DOUBLE)),
      frame.for(0, least(i32.add(p, 1), field(record, "rank")), 1, (q) => [
        set(y, rateGroup(record, q)),
        zeroAll(frame, sums, 2 * TILE),
        // A preconditioner needs only the first plane. The non-negative solver takes A'A as it is.
        when(
          field(record, "nonNegative"),
          call(addTile, i32.add(x, low), y, points, sums),
          call(addTile, x, i32.add(y, low), points, sums),
          scaleAll(frame, sums, 2 * TILE, LOW_UNIT),
        ),
        call(addTile, x, y, points, sums),
        frame.for(0, GROUP, 1, (column) => {
          const from = element(sums, column, GROUP * DOUBLE);
          const scale = f64.load(element(scratch(record, "scales"), element(column, q, GROUP), DOUBLE));
          return [
            set(factor, f64x2.splat(f64.mul(scale, share))),
            [0, 1].map((half) =>
              v128.store(
                tile,
                v128.shuffle(scaled(from, 2 * half), scaled(from, 2 * half + 1), [0, 1, 4, 5]),
                half * VECTOR,
              ),
            ),
            advance(tile, ROW),
          ];
        }),
      ]),
    ];
  });
}

/** sums = Q' · roundedErrors. An item is a group of neurons. */
export function defineGradient(module: ModuleBuilder): number {
  const dots = defineDots(module, VECTOR, LARGEST_ERROR);
  const addPlane = module.define(3, (frame, record, rates, group) =>
    frame.for(0, field(record, "paddedPoints"), CACHED_POINTS, (start) =>
      eachUnsettled(frame, record, (output) =>
        call(
          dots,
          element(rates, start, POINT_BYTES),
          element(perPoint(record, "roundedErrors", output, SHORT), start, SHORT),
          least(i32.sub(field(record, "paddedPoints"), start), CACHED_POINTS),
          sumsOf(record, output, group),
        ),
      ),
    ),
  );
  return module.define(4, (frame, record, _, group) => [
    eachUnsettled(frame, record, (output) => zeroAll(frame, sumsOf(record, output, group), GROUP * DOUBLE)),
    when(
      i32.gt(field(record, "planes"), 1),
      call(addPlane, record, i32.add(rateGroup(record, group), field(record, "planeBytes")), group),
      eachUnsettled(frame, record, (output) =>
        scaleAll(frame, sumsOf(record, output, group), GROUP * DOUBLE, LOW_UNIT),
      ),
    ),
    call(addPlane, record, rateGroup(record, group), group),
  ]);
}

const sumsOf = (record: Local, output: Local, group: Local): Code =>
  element(perNeuron(record, scratch(record, "sums"), output, DOUBLE), group, GROUP * DOUBLE);

const QUARTERS = range(BLOCK / 4);
/** The bytes of one block of points in a group of Q. */
const BLOCK_BYTES = BLOCK * POINT_BYTES;

/**
 * The dot instruction adds neighbouring lanes. To sum over neurons, two neurons' rates are interleaved. This gives the
 * vector for four of a block's points, in the block at `at`. Even quarters load the rates that odd ones use.
 */
function interleaved(at: Local, rows: readonly Local[], quarter: number): Code {
  const offset = (quarter >> 1) * STRIP;
  return [
    quarter % 2 ? [] : rows.map((row, k) => set(row, v128.load(at, offset + k * VECTOR))),
    i16x8.interleave(rows[0], rows[1], quarter % 2),
  ];
}

/** Adds the integer sums of one block, times the float whose bits are `unit`, to the floats at `decoded`. */
const addSums = (sums: readonly Local[], unit: Local, decoded: Local): Code =>
  sums.map((sum, k) =>
    v128.store(
      decoded,
      f32x4.add(v128.load(decoded, k * VECTOR), f32x4.mul(f32x4.fromI32x4(sum), i32x4.splat(unit))),
      k * VECTOR,
    ),
  );

/** Adds unit · Q · direction to `decoded`, for so many points and groups from `x` on. */
function defineDirectProduct(module: ModuleBuilder): number {
  return module.define(7, (frame, x, points, groups, stride, direction, decoded, unit) => {
    const [rates, pair, end] = frame.locals(3);
    const [factors, first, second, ...sums] = frame.locals(3 + QUARTERS.length, V128);
    const addPair = [
      set(factors, v128.loadSplat32(pair)),
      sums.map((sum, quarter) =>
        set(sum, i32x4.add(sum, i32x4.dot(interleaved(rates, [first, second], quarter), factors))),
      ),
      advance(pair, 2 * SHORT),
      advance(rates, 2 * VECTOR),
    ];
    return [
      set(end, element(direction, groups, GROUP * SHORT)),
      frame.for(x, element(x, points, POINT_BYTES), BLOCK_BYTES, (block) => [
        set(rates, block),
        set(pair, direction),
        sums.map((sum) => set(sum, f32x4.all(0))),
        doWhile(
          [doWhile(addPair, i32.and(pair, GROUP * SHORT - 1)), advance(rates, i32.sub(stride, STRIP))],
          i32.lt(pair, end),
        ),
        addSums(sums, unit, decoded),
        advance(decoded, BLOCK * WORD),
      ]),
    ];
  });
}

/** The same for one block, whose rates lie interleaved from `x` up to `end`. */
function defineInterleavedProduct(module: ModuleBuilder): number {
  return module.define(5, (frame, x, end, direction, decoded, unit) => {
    const [factors, ...sums] = frame.locals(1 + QUARTERS.length, V128);
    const addPair = (k: number): Code => [
      set(factors, v128.loadSplat32(direction, 2 * k * SHORT)),
      sums.map((sum, quarter) =>
        set(sum, i32x4.add(sum, i32x4.dot(v128.load(x, (k * sums.length + quarter) * VECTOR), factors))),
      ),
    ];
    return [
      doWhile(
        [addPair(0), addPair(1), advance(direction, 4 * SHORT), advance(x, 2 * sums.length * VECTOR)],
        i32.lt(x, end),
      ),
      addSums(sums, unit, decoded),
    ];
  });
}

/** From this many outputs on, it pays to interleave a block once for all of them. Either way gives the same bits. */
const LEAST_OUTPUTS_TO_SHARE = 4;

/** decoded = A · direction. An item is a run of points. */
export function defineDecode(module: ModuleBuilder): number {
  const direct = defineDirectProduct(module);
  const fromBuffer = defineInterleavedProduct(module);
  const interleave = module.define(4, (frame, x, groups, stride, to) => {
    const rows = frame.locals(2, V128);
    return frame.for(x, element(x, groups, stride), stride, (group) =>
      frame.for(group, i32.add(group, STRIP), 2 * VECTOR, (at) => [
        QUARTERS.map((quarter) => v128.store(to, interleaved(at, rows, quarter), quarter * VECTOR)),
        advance(to, QUARTERS.length * VECTOR),
      ]),
    );
  });
  return module.define(4, (frame, record, _, item, thread) => {
    const [first, last, groups, buffer] = frame.locals(4);
    const stride = field(record, "groupBytes");
    const addGroups = (plane: Local, group: Local): Code => {
      const rates = (point: Local): Code =>
        element(element(rateGroup(record, group), plane, field(record, "planeBytes")), point, POINT_BYTES);
      const operands = (output: Local, point: Local): Code[] => [
        element(perNeuron(record, scratch(record, "roundedDirection"), output, SHORT), group, GROUP * SHORT),
        element(perPoint(record, "decoded", output, WORD), point, WORD),
        f32.bits(
          f32.fromF64(
            f64.mul(
              f64.load(stateOf(record, output), STATE.directionUnit),
              choose(plane, f64.constant(LOW_UNIT), f64.constant(1)),
            ),
          ),
        ),
      ];
      return either(
        i32.lt(field(record, "outputs"), LEAST_OUTPUTS_TO_SHARE),
        eachUnsettled(frame, record, (output) =>
          call(direct, rates(first), i32.sub(last, first), groups, stride, ...operands(output, first)),
        ),
        frame.for(first, last, BLOCK, (point) => [
          call(interleave, rates(point), groups, stride, buffer),
          eachUnsettled(frame, record, (output) =>
            call(fromBuffer, buffer, element(buffer, groups, BLOCK_BYTES), ...operands(output, point)),
          ),
        ]),
      );
    };
    return [
      // The first round has no direction yet.
      when(i32.eqz(field(record, "round")), exit()),
      set(first, i32.mul(item, DECODED_POINTS)),
      set(last, least(i32.add(first, DECODED_POINTS), field(record, "paddedPoints"))),
      set(buffer, bufferOf(record, thread)),
      eachUnsettled(frame, record, (output) =>
        zeroAll(
          frame,
          element(perPoint(record, "decoded", output, WORD), first, WORD),
          i32.mul(i32.sub(last, first), WORD),
        ),
      ),
      frame.for(0, field(record, "planes"), 1, (plane) =>
        frame.for(0, field(record, "groups"), field(record, "depth"), (group) => [
          set(groups, least(i32.sub(field(record, "groups"), group), field(record, "depth"))),
          addGroups(plane, group),
        ]),
      ),
    ];
  });
}
