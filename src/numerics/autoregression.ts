/**
 * The process n[t] = Σ weights[k] n[t - 1 - k] + fresh · white noise, with variance 1 and the given autocorrelations
 * at lags 1, 2, ..., by Levinson and Durbin's recursion. There is none unless they are positive definite.
 */
export function autoregression(correlations: readonly number[]): { weights: number[]; fresh: number } | undefined {
  let weights: number[] = [];
  let variance = 1;
  for (const [order, correlation] of correlations.entries()) {
    const reflection =
      weights.reduce((rest, weight, k) => rest - weight * correlations[order - 1 - k], correlation) / variance;
    if (!(Math.abs(reflection) < 1)) return undefined;
    weights = [...weights.map((weight, k, all) => weight - reflection * all[order - 1 - k]), reflection];
    variance *= 1 - reflection ** 2;
  }
  return { weights, fresh: Math.sqrt(variance) };
}
