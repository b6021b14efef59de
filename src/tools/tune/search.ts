/** The stages of the search. Each leaves its result in `best`, so that any may be cut short. */

import { total } from "../../support/collections.ts";
import { brief } from "../../support/diagnostics/format.ts";
import type { Setting } from "./settings.ts";
import { type Assignment, neuronsOf, type Trials, type Verdict, valueIn } from "./trials.ts";

/** No member grows beyond this many neurons, for solving then takes longer than a search can afford. */
const MOST_NEURONS = 10_000;
/** Sizes are resolved to about this ratio. Below it, the seed matters more than the size. */
const RESOLUTION = 1.1;
/** Radii to try, as multiples of the greatest input. Decoders are poor at the edge, so the smallest is seldom the best. */
const HEADROOMS = [1.2, 1, 1.5];
/** A radius changes only if the error falls to this share. */
const WORTHWHILE = 0.95;
/** Enough seeds to compare two assignments that share them. */
const FEW_SEEDS = 4;

const largestMember = (setting: Setting): number =>
  setting.ensembles.reduce((most, { neurons }) => Math.max(most, neurons), 0);

const ceilingOf = (setting: Setting): number => setting.value * Math.max(1, MOST_NEURONS / largestMember(setting));

/** The least change of a setting that leaves every size whole, as `N/4` needs. */
function stepOf({ value, ensembles }: Setting): number {
  let step = 1;
  while (ensembles.some(({ neurons }) => (neurons * step) % value !== 0)) step++;
  return step;
}

/** Multiplies these settings by a factor, and rounds to two digits, as a person would write them. */
function scaled(assignment: Assignment, settings: readonly Setting[], factor: number): Assignment {
  const values = settings.map((setting): [Setting, number] => {
    const now = valueIn(assignment, setting);
    const step = stepOf(setting);
    const steps = Math.round(Number(brief(now * factor, 2)) / step);
    const least = factor > 1 ? now / step + 1 : 1;
    return [setting, step * Math.min(Math.max(least, steps), Math.floor(ceilingOf(setting) / step))];
  });
  return new Map([...assignment, ...values]);
}

export class Search {
  /** The smallest assignment that passes, or else the last one that the search moved to. */
  best?: Verdict;
  /** The larger assignments that passed on the way there. */
  private passed: Verdict[] = [];

  constructor(
    private readonly trials: Trials,
    private readonly sizes: readonly Setting[],
    private readonly seeds: number,
  ) {}

  get passes(): boolean {
    return this.best !== undefined && this.best.errorRatio <= 1 && this.best.seeds >= this.seeds;
  }

  private get assignment(): Assignment {
    return this.best?.assignment ?? new Map();
  }

  private cost(assignment: Assignment): number {
    return total(this.sizes, (setting) => neuronsOf(setting, valueIn(assignment, setting)));
  }

  private judge(assignment: Assignment): Promise<Verdict> {
    return this.trials.judge(assignment, this.seeds, FEW_SEEDS);
  }

  async start(): Promise<void> {
    this.best = await this.judge(this.assignment);
  }

  /** @param fitting For each setting, the value at which its ensembles' inputs just reach their radii, and the least allowed. */
  async fitRadii(fitting: ReadonlyMap<Setting, { readonly value: number; readonly least: number }>): Promise<void> {
    const error = async (assignment: Assignment): Promise<number> =>
      (await this.trials.judge(assignment, FEW_SEEDS, FEW_SEEDS)).meanErrorRatio;
    const attempt = async (some: typeof fitting, headroom: number): Promise<void> => {
      const radii = [...some].map(([setting, { value, least }]): [Setting, number] => [
        setting,
        Math.max(least, Number(brief(value * headroom, 2))),
      ]);
      const assignment = new Map([...this.assignment, ...radii]);
      if (!((await error(assignment)) < WORTHWHILE * (await error(this.assignment)))) return;
      const verdict = await this.judge(assignment);
      if (verdict.errorRatio <= 1 || !this.passes) this.best = verdict;
    };
    // Ensembles in a row that all saturate gain only together.
    await attempt(new Map([...fitting].filter(([setting, { value }]) => value > setting.value)), HEADROOMS[0]);
    await attempt(new Map([...fitting].filter(([setting, { value }]) => 2 * value < setting.value)), HEADROOMS[0]);
    for (const entry of fitting) for (const headroom of HEADROOMS) await attempt(new Map([entry]), headroom);
  }

  /** Doubles every size until the checks pass, or until it is plain that they never will. */
  async grow(): Promise<void> {
    const errors: number[] = [];
    while (this.best && !this.passes) {
      const { assignment, meanErrorRatio } = this.best;
      // With a handful of neurons for each dimension, the error says nothing about its trend.
      const ample = this.sizes.every((setting) =>
        setting.ensembles.every(
          ({ neurons, dimensions }) => (neurons * valueIn(assignment, setting)) / setting.value >= 50 * dimensions,
        ),
      );
      if (ample) errors.push(meanErrorRatio);
      const room = Math.max(1, ...this.sizes.map((setting) => ceilingOf(setting) / valueIn(assignment, setting)));
      // The error falls no faster than 1/neurons.
      const beyondReach = ample && meanErrorRatio > 2 * room;
      const stalled = errors.length > 3 && meanErrorRatio > Math.max(1, 0.9 * errors[errors.length - 4]);
      const larger = scaled(assignment, this.sizes, 2);
      if (beyondReach || stalled || this.cost(larger) === this.cost(assignment)) return;
      const verdict = await this.judge(larger);
      if (verdict.seeds === 0) return;
      this.best = verdict;
    }
  }

  /** Takes the assignment if it is smaller and passes. */
  private async offer(assignment: Assignment): Promise<boolean> {
    if (this.cost(assignment) >= this.cost(this.assignment)) return false;
    const verdict = await this.trials.judge(assignment, this.seeds);
    if (verdict.errorRatio > 1) return false;
    if (this.best) this.passed.push(this.best);
    this.best = verdict;
    return true;
  }

  /** Divides these sizes by ever smaller ratios, for as long as the checks pass. */
  private async shrink(settings: readonly Setting[], first: number): Promise<void> {
    for (let ratio = first; ratio >= RESOLUTION; )
      if (!(await this.offer(scaled(this.assignment, settings, 1 / ratio)))) ratio = Math.sqrt(ratio);
  }

  shrinkAll(): Promise<void> {
    return this.shrink(this.sizes, 4.6);
  }

  /** Halves one size and gives the others what makes up for it, wherever that saves neurons. Then trims each alone. */
  async balance(): Promise<void> {
    if (this.sizes.length < 2) return;
    const order = [...this.sizes].sort(
      (a, b) => neuronsOf(b, valueIn(this.assignment, b)) - neuronsOf(a, valueIn(this.assignment, a)),
    );
    for (const setting of order) {
      const others = order.filter((other) => other !== setting);
      for (let saved = true; saved; ) {
        const halved = scaled(this.assignment, [setting], 1 / 2);
        // Spike noise falls as the root of the neurons.
        const makeUp = async (): Promise<number> =>
          RESOLUTION * Math.max(1, (await this.judge(halved)).errorRatio) ** 2;
        saved = (await this.offer(halved)) || (await this.offer(scaled(halved, others, Math.min(4, await makeUp()))));
      }
    }
    for (const setting of order) await this.shrink([setting], 1.47);
  }

  /** The search favours sizes that were lucky on its seeds, so the result grows until it also passes on further ones. */
  async confirm(seeds: number): Promise<void> {
    for (let { assignment } = this, ratio = RESOLUTION; ; ratio *= 1.05) {
      const verdict = await this.trials.judge(assignment, seeds);
      const larger = scaled(assignment, this.sizes, ratio);
      if (verdict.errorRatio <= 1 || this.cost(larger) === this.cost(assignment)) {
        this.best = verdict;
        return;
      }
      // Should time run out now, an assignment that is known to fail must not be the result.
      this.passed = this.passed.filter((each) => this.cost(each.assignment) > this.cost(assignment));
      this.best = this.passed.at(-1) ?? verdict;
      assignment = larger;
    }
  }
}
