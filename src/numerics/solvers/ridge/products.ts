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
  type WasmValue,
  WORD,
  when,
} from "../../../support/wasm/code.ts";
import type { Locals, ModuleBuilder } from "../../../support/wasm/module.ts";
import { tileRow } from "./cholesky.ts";
import {
  BLOCK,
  bufferOf,
  DOUBLE,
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
    const [end, stop] = frame.locals(2);
    const [other, mixed, ...sums] = frame.locals(2 + GROUP, V128);
    const step = (k: number): Code => [
      set(other, v128.load(y, k * stride)),
      sums.map((sum, n) => set(sum, i32x4.add(sum, i32x4.dot(v128.load(x, k * STRIP + n * VECTOR), other)))),
    ];
    const widened = (pair: number, lanes: readonly number[]): Code => [
      set(mixed, v128.shuffle(sums[2 * pair], sums[2 * pair + 1], lanes)),
      f64x2.add(f64x2.fromLowI32x4(mixed), f64x2.fromLowI32x4(v128.shuffle(mixed, mixed, [2, 3, 2, 3]))),
    ];
    return [
      set(end, element(x, points, POINT_BYTES)),
      doWhile(
        [
          set(stop, i32.add(x, least(i32.sub(end, x), steps * STRIP))),
          sums.map((sum) => set(sum, f32x4.all(0))),
          doWhile([step(0), step(1), advance(x, 2 * STRIP), advance(y, 2 * stride)], i32.lt(x, stop)),
          range(GROUP / 2).map((pair) => {
            const added = f64x2.add(widened(pair, [0, 4, 1, 5]), widened(pair, [2, 6, 3, 7]));
            return v128.store(out, f64x2.add(v128.load(out, pair * VECTOR), added), pair * VECTOR);
          }),
        ],
        i32.lt(x, end),
      ),
    ];
  });
}

/** Multiplies the 64-bit floats in some bytes by a constant. */
const scaleAll = (frame: Locals, start: Code, bytes: number, factor: number): Code =>
  frame.for(start, i32.add(start, bytes), DOUBLE, (at) => f64.store(at, f64.mul(f64.load(at), f64.constant(factor))));

const zeroAll = (frame: Locals, start: Code, bytes: WasmValue): Code =>
  frame.for(start, i32.add(start, bytes), VECTOR, (at) => v128.store(at, f32x4.all(0)));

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

const PAIRS = range(GROUP / 2);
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

/** Adds unit · Q · direction to one block of `decoded`, over the groups from `x` up to `end`. `unit` is a float's bits. */
function defineBlockProduct(module: ModuleBuilder, isInterleaved: boolean): number {
  return module.define(6, (frame, x, end, stride, direction, decoded, unit) => {
    const [factors, first, second, ...sums] = frame.locals(3 + QUARTERS.length, V128);
    // Each turn takes one pair of neurons, and then moves to the next pair's rates.
    const pairBytes = isInterleaved ? QUARTERS.length * VECTOR : 2 * VECTOR;
    const rates = (quarter: number): Code =>
      isInterleaved ? v128.load(x, quarter * VECTOR) : interleaved(x, [first, second], quarter);
    const turn = [
      set(factors, v128.loadSplat32(direction)),
      sums.map((sum, quarter) => set(sum, i32x4.add(sum, i32x4.dot(rates(quarter), factors)))),
      advance(direction, 2 * SHORT),
      advance(x, pairBytes),
    ];
    const group = [
      doWhile(turn, i32.and(direction, GROUP * SHORT - 1)),
      advance(x, i32.sub(stride, PAIRS.length * pairBytes)),
    ];
    return [
      doWhile(isInterleaved ? turn : group, i32.lt(x, end)),
      set(factors, i32x4.splat(unit)),
      sums.map((sum, k) =>
        v128.store(
          decoded,
          f32x4.add(v128.load(decoded, k * VECTOR), f32x4.mul(f32x4.fromI32x4(sum), factors)),
          k * VECTOR,
        ),
      ),
    ];
  });
}

/** From this many outputs on, it pays to interleave a block once for all of them. Either way gives the same bits. */
const LEAST_OUTPUTS_TO_SHARE = 3;

/** decoded = A · direction. An item is a run of points. */
export function defineDecode(module: ModuleBuilder): number {
  const [direct, fromBuffer] = [false, true].map((isInterleaved) => defineBlockProduct(module, isInterleaved));
  const interleave = module.define(4, (frame, x, end, stride, to) => {
    const rows = frame.locals(2, V128);
    return frame.for(x, end, stride, (group) =>
      frame.for(group, i32.add(group, STRIP), 2 * VECTOR, (at) => [
        QUARTERS.map((quarter) => v128.store(to, interleaved(at, rows, quarter), quarter * VECTOR)),
        advance(to, QUARTERS.length * VECTOR),
      ]),
    );
  });
  return module.define(4, (frame, record, _, item, thread) => {
    const [first, last, groups, x, end, buffer, shared, direction, decoded, unit] = frame.locals(10);
    const stride = field(record, "groupBytes");
    const block = (plane: Local, group: Local, point: Local): Code => [
      set(x, element(element(rateGroup(record, group), plane, field(record, "planeBytes")), point, POINT_BYTES)),
      set(end, element(x, groups, stride)),
      when(shared, call(interleave, x, end, stride, buffer)),
      eachUnsettled(frame, record, (output) => [
        set(
          direction,
          element(perNeuron(record, scratch(record, "roundedDirection"), output, SHORT), group, GROUP * SHORT),
        ),
        set(decoded, element(perPoint(record, "decoded", output, WORD), point, WORD)),
        set(
          unit,
          f32.bits(
            f32.fromF64(
              f64.mul(
                f64.load(stateOf(record, output), STATE.directionUnit),
                choose(plane, f64.constant(LOW_UNIT), f64.constant(1)),
              ),
            ),
          ),
        ),
        either(
          shared,
          call(fromBuffer, buffer, element(buffer, groups, BLOCK_BYTES), 0, direction, decoded, unit),
          call(direct, x, end, stride, direction, decoded, unit),
        ),
      ]),
    ];
    return [
      // The first round has no direction yet.
      when(i32.eqz(field(record, "round")), exit()),
      set(first, i32.mul(item, DECODED_POINTS)),
      set(last, least(i32.add(first, DECODED_POINTS), field(record, "paddedPoints"))),
      set(buffer, bufferOf(record, thread)),
      set(shared, i32.ge(field(record, "outputs"), LEAST_OUTPUTS_TO_SHARE)),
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
          frame.for(first, last, BLOCK, (point) => block(plane, group, point)),
        ]),
      ),
    ];
  });
}
