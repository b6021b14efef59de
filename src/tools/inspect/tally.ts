/** The RMS and the maximum of a stream of errors. A NaN among them makes both NaN, which passes no limit. */
export class Tally {
  private squares = 0;
  private count = 0;
  maxError = 0;
  /** The largest magnitude that was expected, which sets the size of rounding errors. */
  scale = 0;

  add(error: number, expected = 0): void {
    this.scale = Math.max(this.scale, Math.abs(expected));
    this.squares += error * error;
    this.count++;
    this.maxError = Math.max(this.maxError, Math.abs(error));
  }

  get rmse(): number {
    return Math.sqrt(this.squares / this.count);
  }
}

/** The RMS of the difference. */
export function distance(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const tally = new Tally();
  for (let k = 0; k < a.length; k++) tally.add(a[k] - b[k]);
  return tally.rmse;
}
