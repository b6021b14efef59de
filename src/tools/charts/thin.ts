/** Min/max thinning: keeps a run of any length in a fixed number of bins. When they are full, neighbours merge. */

export interface Points {
  readonly x: readonly number[];
  readonly y: readonly number[];
}

abstract class Bins {
  /** Samples so far. */
  count = 0;

  /**
   * @param most The number of bins, which must be even.
   * @param span Samples in a bin. It doubles at each merge.
   * @param phase The position of the first sample within its bin.
   */
  constructor(
    protected readonly most: number,
    public span = 1,
    private readonly phase = 0,
  ) {}

  get used(): number {
    return Math.ceil((this.phase + this.count) / this.span);
  }

  /** Sets the bin `into` to the union of `from` and the bin after it. */
  protected abstract merge(into: number, from: number): void;

  /** The bin for one more sample, and whether that is the bin's first. */
  protected next(): [bin: number, fresh: boolean] {
    if (this.phase + this.count === this.most * this.span) {
      for (let bin = 0; bin < this.most / 2; bin++) this.merge(bin, 2 * bin);
      this.span *= 2;
    }
    const sample = this.phase + this.count++;
    return [Math.floor(sample / this.span), sample % this.span === 0 || this.count === 1];
  }
}

/** The lowest and the highest sample of each line in each bin, at the times when they came. */
export class Extremes extends Bins {
  /** Bins × lines × (lowest, highest). */
  private readonly values: Float32Array;
  private readonly times: Float64Array;
  private readonly ends: { time: number; values: Float32Array }[];

  constructor(
    readonly lines: number,
    most: number,
    span?: number,
    phase?: number,
  ) {
    super(most, span, phase);
    this.values = new Float32Array(2 * most * lines);
    this.times = new Float64Array(2 * most * lines);
    this.ends = [0, 1].map(() => ({ time: 0, values: new Float32Array(lines) }));
  }

  protected merge(into: number, from: number): void {
    const { values, times } = this;
    const width = 2 * this.lines;
    for (let k = 0; k < width; k++) {
      const early = from * width + k;
      const late = (from + 1) * width + k;
      const best = (k % 2 === 0 ? values[late] < values[early] : values[late] > values[early]) ? late : early;
      values[into * width + k] = values[best];
      times[into * width + k] = times[best];
    }
  }

  add(time: number, data: ArrayLike<number>, offset: number): void {
    const [bin, fresh] = this.next();
    const { values, times, lines } = this;
    const [first, last] = this.ends;
    for (let k = 0, at = 2 * bin * lines; k < lines; k++, at += 2) {
      const value = data[offset + k];
      last.values[k] = value;
      if (fresh || value < values[at]) {
        values[at] = value;
        times[at] = time;
      }
      if (fresh || value > values[at + 1]) {
        values[at + 1] = value;
        times[at + 1] = time;
      }
    }
    last.time = time;
    if (this.count > 1) return;
    first.time = time;
    first.values.set(last.values);
  }

  /** The kept samples of one line in order of time, always with the first and the last. */
  points(line: number): Points {
    const x: number[] = [];
    const y: number[] = [];
    if (this.count === 0) return { x, y };
    const put = (time: number, value: number): void => {
      if (time === x.at(-1)) return;
      x.push(time);
      y.push(value);
    };
    const [first, last] = this.ends;
    put(first.time, first.values[line]);
    for (let bin = 0; bin < this.used; bin++) {
      const low = 2 * (bin * this.lines + line);
      for (const at of this.times[low] <= this.times[low + 1] ? [low, low + 1] : [low + 1, low])
        put(this.times[at], this.values[at]);
    }
    put(last.time, last.values[line]);
    return { x, y };
  }
}

/** Whether each of some neurons has fired in each bin. */
export class Firing extends Bins {
  private readonly fired: Uint8Array;

  constructor(
    readonly neurons: readonly number[],
    most: number,
  ) {
    super(most);
    this.fired = new Uint8Array(most * neurons.length);
  }

  protected merge(into: number, from: number): void {
    const { fired } = this;
    const rows = this.neurons.length;
    for (let row = 0; row < rows; row++)
      fired[into * rows + row] = fired[from * rows + row] | fired[(from + 1) * rows + row];
  }

  add(counts: ArrayLike<number>, offset: number): void {
    const [bin, fresh] = this.next();
    const { fired, neurons } = this;
    for (let row = 0, at = bin * neurons.length; row < neurons.length; row++, at++)
      fired[at] = (fresh ? 0 : fired[at]) | (counts[offset + neurons[row]] > 0 ? 1 : 0);
  }

  /** The middle of each bin in which a row fired, in samples from the first. */
  samples(row: number): number[] {
    const { span, count, fired, neurons } = this;
    const found = [];
    for (let bin = 0; bin < this.used; bin++)
      if (fired[bin * neurons.length + row]) found.push((bin * span + Math.min(count, (bin + 1) * span) - 1) / 2);
    return found;
  }
}
