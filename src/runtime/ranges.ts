import { groupBy } from "../ir/collections.ts";
import { paddedLanes, recordersOf } from "../ir/effects.ts";
import type { Plan, RangeWatch } from "../ir/plan.ts";
import type { Engine, Floats } from "./engine.ts";
import { samplesIn } from "./engine.ts";

/** Keeps count of how far each ensemble is driven. */

export interface Saturation {
  readonly ensemble: string;
  /** For an array, the member that was beyond its radius the longest. */
  readonly member?: number;
  /** The share of the time for which it was. */
  readonly share: number;
  readonly radius: readonly number[];
  /** A radius that would have held all that it received. */
  readonly needed: readonly number[];
}

/** Spike noise alone takes a value at the radius a little beyond it, so only being this far out for this long counts. */
const [CLEARLY_BEYOND, LEAST_SHARE] = [1.1, 0.05];

/** To two digits. */
function roundedUp(value: number): number {
  const unit = 10 ** (Math.floor(Math.log10(value)) - 1);
  return Number((Math.ceil(value / unit - 1e-6) * unit).toPrecision(2));
}

interface Meter {
  readonly watch: RangeWatch;
  readonly member: number;
  readonly data: Floats;
  readonly offset: number;
  readonly stride: number;
  /** Counts of samples, and the largest square of the distance from 0, in radii. */
  beyond: number;
  clearly: number;
  peak: number;
}

export class Ranges {
  private readonly meters: Meter[];
  private readonly every: number;
  private samples = 0;

  constructor(plan: Plan, engine: Engine) {
    const recorders = recordersOf(plan);
    this.meters = plan.watches.flatMap((watch) =>
      watch.members.map(([recorder, offset], member) => ({
        watch,
        member,
        data: engine.recordings[recorder],
        offset,
        stride: paddedLanes(recorders[recorder].size),
        beyond: 0,
        clearly: 0,
        peak: 0,
      })),
    );
    this.every = recorders.at(-1)?.every ?? 1;
  }

  /** Reads the samples of the last block. */
  take(after: number, steps: number): void {
    const samples = samplesIn(after, steps, this.every);
    this.samples += samples;
    for (let m = 0; samples > 0 && m < this.meters.length; m++) {
      const meter = this.meters[m];
      const {
        watch: { radius, reach, side = 0 },
        data,
        offset,
        stride,
      } = meter;
      for (let at = offset, end = offset + samples * stride; at < end; at += stride) {
        let square = 0;
        for (let k = 0; k < radius.length; k++) {
          const scaled = data[at + k] / radius[k];
          square += scaled * scaled;
        }
        if (square <= reach * reach || side * data[at] < 0) continue;
        meter.beyond++;
        if (square > (CLEARLY_BEYOND * reach) ** 2) meter.clearly++;
        meter.peak = Math.max(meter.peak, square);
      }
    }
  }

  reset(): void {
    this.samples = 0;
    for (const meter of this.meters) meter.beyond = meter.clearly = meter.peak = 0;
  }

  report(): Saturation[] {
    const saturated = this.meters.filter(({ clearly }) => clearly > 0 && clearly >= LEAST_SHARE * this.samples);
    return [...groupBy(saturated, ({ watch }) => watch)].map(([{ path, radius, reach, members }, meters]) => {
      const worst = meters.reduce((a, b) => (b.beyond > a.beyond ? b : a));
      const factor = Math.sqrt(meters.reduce((most, { peak }) => Math.max(most, peak), 0)) / reach;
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
