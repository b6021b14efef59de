import { riseOf } from "../../../ir/model/connection.ts";

/** A history holds at most this many values, and as many again filtered: 32 MB. */
const MOST_VALUES = 1 << 22;

/** The recent samples of one panel, in a ring of fixed size. Sample 0 is the oldest. */
export class History {
  length = 0;
  private first = 0;
  private tau = 0;
  private own?: readonly (number | null)[];
  /** The share of the way to its input that each value's filter goes in an interval. */
  private rises: readonly number[] = [];
  private readonly capacity: number;
  private readonly times: Float64Array;
  private readonly raw: Float32Array;
  private smooth?: Float32Array;

  /** `stride` values in a sample, with `interval` seconds between samples, for the last `seconds`. */
  constructor(
    readonly stride: number,
    readonly interval: number,
    readonly seconds: number,
  ) {
    this.capacity = Math.max(2, Math.min(Math.ceil(seconds / interval) + 1, Math.floor(MOST_VALUES / (stride + 2))));
    this.times = new Float64Array(this.capacity);
    this.raw = new Float32Array(this.capacity * stride);
  }

  /** The filtered ring, to be read at `offset`. */
  get values(): Float32Array {
    return this.smooth ?? this.raw;
  }

  private ringIndex(sample: number): number {
    return (this.first + sample) % this.capacity;
  }

  offset(sample: number): number {
    return this.ringIndex(sample) * this.stride;
  }

  time(sample: number): number {
    return this.times[this.ringIndex(sample)];
  }

  row(sample: number): Float32Array {
    return this.values.subarray(this.offset(sample), this.offset(sample) + this.stride);
  }

  /** The last sample up to a time, or -1. */
  at(time: number): number {
    let low = 0;
    let high = this.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.time(middle) <= time + this.interval * 1e-6) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /** Adds samples from `time` on, in place of any that are kept from that time or later. */
  append(time: number, values: Float32Array): void {
    this.length = this.at(time - this.interval * 1e-3) + 1;
    for (let k = 0; k * this.stride < values.length; k++) {
      if (this.length < this.capacity) this.length++;
      else this.first = this.ringIndex(1);
      const sample = this.length - 1;
      this.times[this.ringIndex(sample)] = time + k * this.interval;
      this.raw.set(values.subarray(k * this.stride, (k + 1) * this.stride), this.offset(sample));
      this.filterSample(sample);
    }
  }

  /** Filters every kept sample again, by 1 / (tau s + 1). `own` has the taus that differ, and repeats for the ideal. */
  setFilter(tau: number, own?: readonly (number | null)[]): void {
    if (tau === this.tau && own === this.own) return;
    this.tau = tau;
    this.own = own;
    const rises = Array.from({ length: this.stride }, (_, k) => riseOf(own?.[k % own.length] ?? tau, this.interval));
    this.rises = rises;
    this.smooth = rises.every((rise) => rise === 1) ? undefined : (this.smooth ?? new Float32Array(this.raw.length));
    for (let sample = 0; sample < this.length; sample++) this.filterSample(sample);
  }

  /** The filter starts from rest with the run. If the run's start is not kept, it starts from the first sample. */
  private filterSample(sample: number): void {
    const { raw, smooth, stride, rises } = this;
    if (!smooth) return;
    const here = this.offset(sample);
    const before = this.offset(sample - 1);
    const jumps = sample === 0 && this.time(0) > 1.5 * this.interval;
    for (let k = 0; k < stride; k++) {
      const state = sample === 0 ? 0 : smooth[before + k];
      smooth[here + k] = state + (jumps ? 1 : rises[k]) * (raw[here + k] - state);
    }
  }

  /** The same samples, in a ring for a longer time. */
  extended(seconds: number): History {
    const longer = new History(this.stride, this.interval, seconds);
    for (let sample = 0; sample < this.length; sample++) {
      longer.append(this.time(sample), this.raw.subarray(this.offset(sample), this.offset(sample) + this.stride));
    }
    return longer;
  }
}
