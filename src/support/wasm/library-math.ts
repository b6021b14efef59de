/** The functions that generated WASM imports, in 64 bits. */

/**
 * Functions that the CPU backend calls rather than generates. Workers get this function as text,
 * so it must use nothing outside itself.
 */
export function createLibraryMath() {
  const density = (z: number): number => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

  /** The standard Gaussian CDF: its power series near 0, and Laplace's continued fraction in the tails. */
  function normalCdf(z: number): number {
    if (Math.abs(z) < 3) {
      let sum = z;
      for (let term = z, n = 3; Math.abs(term) > 1e-17 * Math.abs(sum); n += 2) {
        term *= (z * z) / n;
        sum += term;
      }
      return 0.5 + density(z) * sum;
    }
    let fraction = Math.abs(z);
    for (let n = 60; n > 0; n--) fraction = Math.abs(z) + n / fraction;
    const tail = density(z) / fraction;
    return z < 0 ? tail : 1 - tail;
  }

  /** The inverse of `normalCdf`: Hastings' estimate (good to 3e-3), then Halley's method. */
  function normalQuantile(p: number): number {
    if (p > 0.5) return -normalQuantile(1 - p);
    if (p === 0.5) return 0;
    if (p === 0) return Number.NEGATIVE_INFINITY;
    const s = Math.sqrt(-2 * Math.log(p));
    let z = (2.30753 + 0.27061 * s) / (1 + s * (0.99229 + 0.04481 * s)) - s;
    for (let round = 0; round < 3; round++) {
      const step = (normalCdf(z) - p) / density(z);
      z -= step / (1 + (z * step) / 2);
    }
    return z;
  }

  const { sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, log2, log10, pow } = Math;
  return { sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, log2, log10, pow, normalCdf, normalQuantile };
}

export const libraryMath = createLibraryMath();
export type LibraryOperator = keyof typeof libraryMath;
