/** Numbers as ASCII, straight into a buffer. `toString` would print all 17 digits, and take several times as long. */

const [ZERO, POINT, MINUS, LETTER_E] = ["0", ".", "-", "e"].map((character) => character.charCodeAt(0));
const LOWEST_POWER = -46;
const POWERS = Float64Array.from({ length: 102 }, (_, k) => Number(`1e${k + LOWEST_POWER}`));
/** Powers of ten up to this are exact in 64 bits. */
const EXACT_POWERS = 22;

const single = new Float32Array(1);
const bits = new Int32Array(single.buffer);

/** No number takes more bytes than this. */
export const LONGEST_NUMBER = 26;

/** Writes `digits` / 10^`decimals` with no trailing zero, and gives the position after it. `digits` fits in 31 bits. */
export function writeFixed(out: Uint8Array, at: number, digits: number, decimals: number): number {
  let rest = digits | 0;
  let places = decimals;
  while (places > 0 && rest % 10 === 0) {
    rest = (rest / 10) | 0;
    places--;
  }
  let width = places + 1;
  while (rest >= POWERS[width - LOWEST_POWER]) width++;
  const end = at + width + (places > 0 ? 1 : 0);
  for (let k = 0, to = end - 1; k < width; k++) {
    if (k === places && k > 0) out[to--] = POINT;
    const tens = (rest / 10) | 0;
    out[to--] = ZERO + rest - 10 * tens;
    rest = tens;
  }
  return end;
}

/** Writes few digits that read back as the same 32-bit float, and gives the position after them. */
export function writeFloat(out: Uint8Array, start: number, value: number): number {
  single[0] = Math.abs(value);
  const size = single[0];
  let at = start;
  if (size === 0) return writeFixed(out, at, 0, 0);
  if (value < 0) out[at++] = MINUS;
  // 1233 / 4096 is log10(2). The estimate is at most one too low, or too high for a subnormal.
  let exponent = (((bits[0] >> 23) - 127) * 1233) >> 12;
  if (size >= POWERS[exponent + 1 - LOWEST_POWER]) exponent++;
  while (size < POWERS[exponent - LOWEST_POWER]) exponent--;

  // Nine digits always suffice. Seven or eight do if they read back, which can be told where the power is exact.
  let decimals = 6 - exponent;
  let digits = 0;
  for (; ; decimals++) {
    const power = POWERS[decimals - LOWEST_POWER];
    digits = Math.floor(size * power + 0.5);
    if (decimals === 8 - exponent) break;
    if (decimals >= 0 && decimals <= EXACT_POWERS && Math.fround(digits / power) === size) break;
  }
  if (exponent >= -5 && decimals >= 0) return writeFixed(out, at, digits, decimals);
  at = writeFixed(out, at, digits, decimals + exponent);
  out[at++] = LETTER_E;
  if (exponent < 0) out[at++] = MINUS;
  return writeFixed(out, at, Math.abs(exponent), 0);
}

/** Gives a function that writes the time of a step: exactly, if `dt` is a short decimal. */
export function timeWriter(dt: number): (out: Uint8Array, at: number, step: number) => number {
  const decimals = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].find((places) => Number(dt.toFixed(places)) === dt);
  const units = decimals === undefined ? Number.POSITIVE_INFINITY : Math.round(dt * 10 ** decimals);
  return (out, at, step) => {
    if (step * units < 2 ** 31) return writeFixed(out, at, step * units, decimals ?? 0);
    return at + new TextEncoder().encodeInto(`${Number((step * dt).toPrecision(15))}`, out.subarray(at)).written;
  };
}
