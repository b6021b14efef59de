/** Measures how far, and for how long, each ensemble is driven beyond its radius. */

import { paddedLanes, recordersOf } from "../ir/plan/effects.ts";
import type { Plan, RangeWatch } from "../ir/plan/plan.ts";
import { groupBy } from "../support/collections.ts";
import { type Engine, type Floats, samplesIn } from "./engine.ts";

export interface Saturation {
  readonly ensemble: string;
  /** For an array, the member that was beyond its radius the longest. */
  readonly member?: number;
  /** The fraction of the time that was spent beyond the radius. */
  readonly share: number;
  readonly radius: readonly number[];
  /** A radius that would have covered all that the ensemble received. */
  readonly needed: readonly number[];
}

/** Spike noise alone takes a value a little beyond the radius. Warn only past 1.1 radii, for 5 % of the time. */
const CLEARLY_BEYOND = 1.1;
const LEAST_SHARE = 0.05;

/** Rounds up to two significant digits. */
export function roundedUp(value: number): number {
  const unit = 10 ** (Math.floor(Math.log10(value)) - 1);
  return Number((Math.ceil(value / unit - 1e-6) * unit).toPrecision(2));
}

/** A member of a watched ensemble. */
interface Meter {
  readonly watch: RangeWatch;
  readonly member: number;
  readonly offset: number;
}

/** The meters of one recording, in typed arrays, since a step would evict thousands of objects from the cache. */
class MeterTable {
  /** For each meter: counts of samples, and the largest square of the distance from 0, in radii. */
  readonly beyond: Float64Array;
  readonly clearly: Float64Array;
  readonly peak: Float64Array;
  private readonly offsets: Int32Array;
  private readonly reaches: Float64Array;
  private readonly sides: Int8Array;
  /** The meters' radii end to end, and how many each has. */
  private readonly radii: Float64Array;
  private readonly dimensions: Int32Array;

  constructor(
    readonly meters: readonly Meter[],
    private readonly data: Floats,
    private readonly stride: number,
  ) {
    [this.beyond, this.clearly, this.peak] = [0, 0, 0].map(() => new Float64Array(meters.length));
    this.offsets = new Int32Array(meters.map(({ offset }) => offset));
    this.reaches = new Float64Array(meters.map(({ watch }) => watch.reach));
    this.sides = new Int8Array(meters.map(({ watch }) => watch.side ?? 0));
    this.radii = new Float64Array(meters.flatMap(({ watch }) => watch.radius));
    this.dimensions = new Int32Array(meters.map(({ watch }) => watch.radius.length));
  }

  take(sample: number): void {
    const { data, offsets, reaches, sides, radii, dimensions, beyond, clearly, peak } = this;
    const row = sample * this.stride;
    for (let m = 0, radius = 0; m < offsets.length; m++) {
      const at = row + offsets[m];
      let square = 0;
      for (let k = 0; k < dimensions[m]; k++) {
        const scaled = data[at + k] / radii[radius++];
        square += scaled * scaled;
      }
      const reach = reaches[m];
      const clear = CLEARLY_BEYOND * reach;
      // Every statement runs for every meter. One that first ran late would make V8 optimise this loop again.
      const counted = sides[m] * data[at] < 0 ? 0 : square;
      beyond[m] += counted > reach * reach ? 1 : 0;
      clearly[m] += counted > clear * clear ? 1 : 0;
      peak[m] = Math.max(peak[m], counted);
    }
  }
}

export class Ranges {
  private readonly meterTables: MeterTable[];
  private readonly every: number;
  private samples = 0;

  constructor(
    private readonly plan: Plan,
    engine: Engine,
  ) {
    const recorders = recordersOf(plan);
    const meters = plan.watches.flatMap((watch) =>
      watch.members.map(([recorder, offset], member) => ({ watch, member, recorder, offset })),
    );
    this.meterTables = [...groupBy(meters, ({ recorder }) => recorder)].map(
      ([recorder, own]) => new MeterTable(own, engine.recordings[recorder], paddedLanes(recorders[recorder].size)),
    );
    this.every = recorders.at(-1)?.every ?? 1;
  }

  /** Reads the samples of the last block. */
  take(after: number, steps: number): void {
    const samples = samplesIn(after, steps, this.every);
    this.samples += samples;
    for (const meterTable of this.meterTables) for (let sample = 0; sample < samples; sample++) meterTable.take(sample);
  }

  reset(): void {
    this.samples = 0;
    for (const { beyond, clearly, peak } of this.meterTables)
      for (const table of [beyond, clearly, peak]) table.fill(0);
  }

  report(): Saturation[] {
    const least = Math.max(1, LEAST_SHARE * this.samples);
    const saturated = groupBy(
      this.meterTables.flatMap(({ meters, beyond, clearly, peak }) =>
        meters.flatMap(({ watch, member }, m) =>
          clearly[m] >= least ? [{ watch, member, beyond: beyond[m], peak: peak[m] }] : [],
        ),
      ),
      ({ watch }) => watch,
    );
    // The tables are in the order of the recordings, but the report is in that of the watches.
    return this.plan.watches.flatMap((watch) => {
      const meters = saturated.get(watch);
      if (!meters) return [];
      const { path, radius, reach, held = reach, members } = watch;
      const worst = meters.reduce((a, b) => (b.beyond > a.beyond ? b : a));
      const factor = Math.sqrt(meters.reduce((most, { peak }) => Math.max(most, peak), 0)) / held;
      return {
        ensemble: path,
        member: members.length > 1 ? worst.member : undefined,
        share: worst.beyond / this.samples,
        radius,
        needed: radius.map((r) => roundedUp(r * factor)),
      };
    });
  }
}
