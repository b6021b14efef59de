/**
 * By how many samples `trace` follows `reference`: the shift s nearest to 0 at which Σ (trace(t) − reference(t − s))² has
 * a minimum. Both are samples × `columns`, and the reference is linear between samples. A constant reference has no lag.
 */
export function lagOf(trace: ArrayLike<number>, reference: ArrayLike<number>, columns: number): number | undefined {
  const longest = Math.floor(trace.length / columns / 4);
  /** The best step from a whole shift towards its neighbour, as a share of the way, over the samples that both have. */
  const stepFrom = (shift: number, direction: number): number => {
    const [near, far] = [shift * columns, (shift + direction) * columns];
    let [along, squares] = [0, 0];
    for (let k = Math.max(0, far); k < trace.length + Math.min(0, far); k++) {
      const slope = reference[k - far] - reference[k - near];
      along += slope * (trace[k] - reference[k - near]);
      squares += slope * slope;
    }
    return along / squares;
  };
  const [later, earlier] = [stepFrom(0, 1), stepFrom(0, -1)];
  if (!Number.isFinite(later + earlier)) return undefined;
  const direction = later >= earlier ? 1 : -1;
  for (let shift = 0; Math.abs(shift) < longest; shift += direction) {
    const step = stepFrom(shift, direction);
    if (step < 1) return shift + direction * Math.max(0, step);
  }
  return undefined;
}
