export type Distribution =
  | { readonly kind: "constant"; readonly value: number }
  /** From `low` up to, but never at, `high`. */
  | { readonly kind: "uniform"; readonly low: number; readonly high: number }
  /** A draw below `least` or above `most` is moved there. */
  | {
      readonly kind: "gaussian";
      readonly mean: number;
      readonly sd: number;
      readonly least?: number;
      readonly most?: number;
    }
  /** `shift` plus an exponential draw whose mean is `scale`. A draw that reaches `high` is moved just below it. */
  | { readonly kind: "exponential"; readonly scale: number; readonly shift: number; readonly high?: number }
  /** The cosine of the angle between two random directions. */
  | { readonly kind: "cosine"; readonly dimensions: number }
  /** With `members`, `values` is that many runs of equal length, and each member cycles through its own. */
  | { readonly kind: "cycle"; readonly values: readonly number[]; readonly members?: number }
  | { readonly kind: "choice"; readonly values: readonly number[] };

export const fixed = (value: number): Distribution => ({ kind: "constant", value });
export const uniform = (low: number, high: number): Distribution => ({ kind: "uniform", low, high });

export const isUnbounded = (distribution: Distribution): boolean =>
  distribution.kind === "gaussian" || (distribution.kind === "exponential" && distribution.high === undefined);

/** Whether draws come near the upper end of `boundsOf`, but never reach it. */
export const staysBelowBound = (distribution: Distribution): boolean =>
  ["uniform", "exponential", "cosine"].includes(distribution.kind) && !isUnbounded(distribution);

/** The least and greatest value. The mean stands for an end that is unbounded; check such draws separately. */
export function boundsOf(distribution: Distribution): readonly [number, number] {
  switch (distribution.kind) {
    case "constant":
      return [distribution.value, distribution.value];
    case "uniform":
      return [distribution.low, distribution.high];
    case "gaussian":
      return [distribution.mean, distribution.mean];
    case "exponential":
      return [distribution.shift, distribution.high ?? distribution.shift + distribution.scale];
    case "cosine":
      return [-1, 1];
    default:
      return extremes(distribution.values);
  }
}

export function extremes(values: ArrayLike<number>): readonly [number, number] {
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  for (let k = 0; k < values.length; k++) {
    low = Math.min(low, values[k]);
    high = Math.max(high, values[k]);
  }
  return [low, high];
}

/** The values that a quantity may take. */
export interface Limits {
  readonly above?: number;
  readonly atLeast?: number;
  readonly below?: number;
  readonly atMost?: number;
}

/** The limit that `value` breaks, such as "above 0", or undefined if it breaks none. */
export function violation(value: number, { above, atLeast, below, atMost }: Limits): string | undefined {
  if (above !== undefined && !(value > above)) return `above ${above}`;
  if (atLeast !== undefined && !(value >= atLeast)) return `at least ${atLeast}`;
  if (below !== undefined && !(value < below)) return `below ${below}`;
  if (atMost !== undefined && !(value <= atMost)) return `at most ${atMost}`;
  return undefined;
}
