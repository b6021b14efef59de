/** Square matrices in fixed point with 1024 bits of fraction, for changes of basis that would use up 64 bits. */

export type Wide = readonly (readonly bigint[])[];

const BITS = 1024n;
export const ONE = 1n << BITS;

export function widen(value: number): bigint {
  let whole = value;
  let shift = BITS;
  for (; !Number.isInteger(whole) && shift > 0n; shift--) whole *= 2;
  return BigInt(Math.round(whole)) << shift;
}

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
const bitLength = (value: bigint): number => 4 * magnitude(value).toString(16).length;

export function narrow(value: bigint): number {
  const shift = Math.max(0, bitLength(value) - 80);
  return Number(value >> BigInt(shift)) * 2 ** (shift - Number(BITS));
}

export const product = (a: bigint, b: bigint): bigint => (a * b) >> BITS;
const quotient = (a: bigint, b: bigint): bigint => (a << BITS) / b;

/** By Newton's method, from above. */
function squareRoot(value: bigint): bigint {
  const square = value << BITS;
  let root = 1n << BigInt(bitLength(square) / 2);
  for (;;) {
    const next = (root + square / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

export const mapEntries = (a: Wide, change: (value: bigint, i: number, j: number) => bigint): bigint[][] =>
  a.map((row, i) => row.map((value, j) => change(value, i, j)));
export const plus = (a: Wide, b: Wide): Wide => mapEntries(a, (value, i, j) => value + b[i][j]);
export const plusIdentity = (a: Wide, factor = ONE): Wide =>
  mapEntries(a, (value, i, j) => (i === j ? value + factor : value));
export const transposed = (a: Wide): Wide => a[0].map((_, j) => a.map((row) => row[j]));
export const largest = (a: Wide): bigint =>
  a
    .flat()
    .map(magnitude)
    .sort((first, second) => (first > second ? -1 : 1))[0];

export const times = (a: Wide, b: Wide): Wide =>
  a.map((row) => b[0].map((_, j) => row.reduce((total, value, k) => total + value * b[k][j], 0n) >> BITS));

/** By Taylor's series on a scaled matrix, and repeated squaring. */
export function exponential(a: Wide): Wide {
  const squarings = Math.max(0, bitLength((largest(a) * BigInt(a.length)) >> BITS)) + 8;
  const small = mapEntries(a, (value) => value >> BigInt(squarings));
  let result = plusIdentity(mapEntries(a, () => 0n));
  for (let n = BigInt(16 + a.length); n >= 1n; n--)
    result = plusIdentity(mapEntries(times(small, result), (value) => value / n));
  for (let k = 0; k < squarings; k++) result = times(result, result);
  return result;
}

/** By Gauss and Jordan's elimination. A singular matrix has none. */
export function inverse(a: Wide): Wide | undefined {
  const rows = a.map((row, i) => [...row, ...row.map((_, j) => (i === j ? ONE : 0n))]);
  for (let k = 0; k < a.length; k++) {
    let best = k;
    for (let i = k; i < a.length; i++) if (magnitude(rows[i][k]) > magnitude(rows[best][k])) best = i;
    const pivot = rows[best];
    if (bitLength(pivot[k]) < BITS / 4n) return undefined;
    rows[best] = rows[k];
    rows[k] = pivot.map((value) => quotient(value, pivot[k]));
    for (const [i, row] of rows.entries())
      if (i !== k) rows[i] = row.map((value, j) => value - product(row[k], rows[k][j]));
  }
  return rows.map((row) => row.slice(a.length));
}

/** The upper triangular R with R'R = a. The diagonal is raised slightly, so that a semidefinite matrix has one too. */
export function cholesky(a: Wide): Wide | undefined {
  const factor = mapEntries(a, () => 0n);
  for (let i = 0; i < a.length; i++) {
    const rest = a[i].map((value, j) => factor.reduce((left, row) => left - product(row[i], row[j]), value));
    const pivot = rest[i] + (a[i][i] >> 400n) + (ONE >> 800n);
    if (pivot <= 0n) return undefined;
    const root = squareRoot(pivot);
    factor[i] = rest.map((value, j) => (j < i ? 0n : j === i ? root : quotient(value, root)));
  }
  return factor;
}
