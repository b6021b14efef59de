/**
 * WASM that writes numbers as ASCII. It stays because users would miss it: with JavaScript printing the CSV, a whole run
 * of a small model takes about seven times as long, and one of 50,000 neurons twice. `bench/csv.ts` measures that.
 */

import {
  advance,
  type Code,
  call,
  choose,
  either,
  exit,
  F64,
  f32,
  f64,
  I32,
  I64,
  i32,
  i64,
  type Local,
  set,
  v128,
  type WasmValue,
  when,
} from "../../support/wasm/code.ts";
import type { Locals, ModuleBuilder } from "../../support/wasm/module.ts";

const LOWEST_POWER = -330;
const POWERS = 640;
const DIGITS = 8 * POWERS;
/** The start of the memory holds powers of ten, and room for sixteen digits. */
export const DECIMAL_BYTES = DIGITS + 64;
/** No number takes more bytes than this, and none is written further past its start. */
export const LONGEST_NUMBER = 40;

export function writePowers(doubles: Float64Array): void {
  for (let k = 0; k < POWERS; k++) doubles[k] = Number(`1e${k + LOWEST_POWER}`);
}

const power = (exponent: WasmValue): Code => f64.load(i32.mul(i32.sub(exponent, LOWEST_POWER), 8));
const long = (value: number | bigint): Code => i64.constant(BigInt(value));
export const put = (at: Local, character: string): Code => [i32.store8(at, character.charCodeAt(0)), advance(at, 1)];

/** Turns a number below 10^8 into one digit per byte, by splitting all its halves at once, three times over. */
function spread(frame: Locals, x: Local): Code {
  const high = frame.local(I64);
  const split = (quotient: Code, divisor: number, bits: number): Code => [
    set(high, quotient),
    set(x, i64.or(high, i64.shiftLeft(i64.sub(x, i64.mul(high, long(divisor))), long(bits)))),
  ];
  const scaled = (factor: number, shift: number, mask: bigint): Code =>
    i64.and(i64.shiftRight(i64.mul(x, long(factor)), long(shift)), long(mask));
  return [
    split(scaled(109951163, 40, 0xffffn), 10_000, 32),
    split(scaled(10486, 20, 0x7f_0000_007fn), 100, 16),
    split(scaled(103, 10, 0x000f_000f_000f_000fn), 10, 8),
  ];
}

/** Writes d.ddd × 10^exponent, from its first eight digits and its next eight, with no trailing zero. Gives the end. */
function defineDigits(module: ModuleBuilder): number {
  return module.define(
    4,
    (frame, at, first, second, exponent) => {
      const [high, low] = frame.locals(2, I64);
      const [significant, size] = frame.locals(2);
      const zeros = long(0x3030_3030_3030_3030n);
      const trailingZeros = (word: Local): Code => i32.div(i64.toI32(i64.leadingZeros(word)), 8);
      const all = (to: WasmValue): Code => [i64.store(to, i64.or(high, zeros)), i64.store(to, i64.or(low, zeros), 8)];
      const withPoint = (whole: WasmValue): Code => [
        all(DIGITS),
        all(at),
        i32.store8(i32.add(at, whole), ".".charCodeAt(0)),
        v128.store(i32.add(at, whole), v128.load(whole, DIGITS), 1),
        advance(at, choose(i32.gt(significant, whole), i32.add(significant, 1), whole)),
      ];
      const digit = (unit: number): Code => [
        i32.store8(at, i32.add(i32.rem(i32.div(size, unit), 10), 48)),
        advance(at, 1),
      ];
      const scientific = [
        withPoint(1),
        put(at, "e"),
        set(size, exponent),
        when(i32.gt(exponent, 2 ** 30), put(at, "-"), set(size, i32.sub(0, exponent))),
        [100, 10].map((unit) => when(i32.ge(size, unit), digit(unit))),
        digit(1),
      ];
      // "0.000000", of which the digits overwrite what is not needed.
      const fraction = [
        i64.store(at, long(0x3030_3030_3030_2e30n)),
        advance(at, i32.sub(1, exponent)),
        all(at),
        advance(at, significant),
      ];
      return [
        set(high, i64.fromI32(first)),
        set(low, i64.fromI32(second)),
        spread(frame, high),
        spread(frame, low),
        set(significant, choose(second, i32.sub(16, trailingZeros(low)), i32.sub(8, trailingZeros(high)))),
        // Comparisons are unsigned: exponents from -6 to -1, then from 0 to 14.
        either(
          i32.ge(exponent, -6),
          fraction,
          either(i32.lt(exponent, 15), withPoint(i32.add(exponent, 1)), scientific),
        ),
        at,
      ];
    },
    I32,
  );
}

/** Sets `exponent` to floor(log10 size). 1233 / 4096 is log10(2), which makes an estimate that is at most one too low. */
const findExponent = (exponent: Local, size: Local): Code => [
  set(
    exponent,
    i32.shiftRightSigned(i32.mul(i32.sub(i64.toI32(i64.shiftRight(i64.bitsOf(size), long(52))), 1023), 1233), 12),
  ),
  advance(exponent, f64.le(power(i32.add(exponent, 1)), size)),
];

/** Writes `whole`, which has `digits` digits unless it was rounded up to one more. */
function finish(frame: Locals, write: number, at: Local, whole: Local, digits: number, exponent: Local): Code {
  const first = frame.local(F64);
  const unit = f64.constant(10 ** (digits - 8));
  return [
    when(f64.le(f64.constant(10 ** digits), whole), set(whole, f64.constant(10 ** (digits - 1))), advance(exponent, 1)),
    set(first, f64.floor(f64.div(whole, unit))),
    call(
      write,
      at,
      f64.toI32(first),
      f64.toI32(f64.mul(f64.sub(whole, f64.mul(first, unit)), f64.constant(10 ** (16 - digits)))),
      exponent,
    ),
  ];
}

/** Both take where to write and the address of the value, and give where the text ends. */
export function defineWriters(module: ModuleBuilder): { float: number; time: number } {
  const write = defineDigits(module);
  // The fewest of 6 to 9 digits that lie well within the float's rounding interval, so that they read back as it.
  const float = module.define(
    2,
    (frame, at, address) => {
      const [size, scale, scaled, slack, whole, shorter] = frame.locals(6, F64);
      const [bits, exponent] = frame.locals(2);
      const leadingPower = f64.fromF32(f32.fromBits(i32.and(bits, 0x7f800000)));
      // Below a power of two, floats are twice as close.
      const halfGap = choose(i32.and(bits, 0x7fffff), f64.constant(0.999 * 2 ** -24), f64.constant(0.999 * 2 ** -25));
      return [
        set(bits, i32.load(address)),
        when(i32.eqz(i32.and(bits, 0x7fffffff)), put(at, "0"), exit(at)),
        i32.store8(at, "-".charCodeAt(0)),
        advance(at, i32.lt(0x7fffffff, bits)),
        set(size, f64.abs(f64.fromF32(f32.fromBits(bits)))),
        findExponent(exponent, size),
        set(scale, power(i32.sub(8, exponent))),
        set(scaled, f64.mul(size, scale)),
        set(slack, f64.mul(f64.mul(leadingPower, halfGap), scale)),
        set(whole, f64.nearest(scaled)),
        [10, 100, 1000].map((unit) => [
          set(shorter, f64.mul(f64.nearest(f64.mul(scaled, f64.constant(1 / unit))), f64.constant(unit))),
          // Choosing between integers takes no branch.
          set(
            whole,
            f64.fromBits(
              choose(f64.le(f64.abs(f64.sub(shorter, scaled)), slack), i64.bitsOf(shorter), i64.bitsOf(whole)),
            ),
          ),
        ]),
        finish(frame, write, at, whole, 9, exponent),
      ];
    },
    I32,
  );
  // Fifteen digits hide the rounding of step · dt.
  const time = module.define(
    2,
    (frame, at, address) => {
      const whole = frame.local(F64);
      const exponent = frame.local();
      return [
        set(whole, f64.load(address)),
        findExponent(exponent, whole),
        set(whole, f64.nearest(f64.mul(whole, power(i32.sub(14, exponent))))),
        finish(frame, write, at, whole, 15, exponent),
      ];
    },
    I32,
  );
  return { float, time };
}
