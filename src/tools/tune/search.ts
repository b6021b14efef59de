/** The stages of the search. Each leaves its result in `best`, so that any may be cut short. */

import type { Value } from "../../frontend/syntax/edit.ts";
import { total } from "../../support/collections.ts";
import { brief } from "../../support/diagnostics/format.ts";
import type { Option, RadiusList } from "./options.ts";
import type { RadiusFit } from "./reach.ts";
import type { Setting } from "./settings.ts";
import { type Assignment, isSetting, neuronsOf, type Trials, type Verdict, valueIn } from "./trials.ts";

/** No member grows beyond this many neurons, for solving then takes longer than a search can afford. */
const MOST_NEURONS = 10_000;
/** Sizes are resolved to about this ratio. Below it, the seed matters more than the size. */
const RESOLUTION = 1.1;
/** Sizes are first divided by this. */
const FIRST_RATIO = 4.6;
/** Radii to try, as multiples of the greatest input. Decoders are poor at the edge, so the smallest is seldom the best. */
const HEADROOMS = [1.2, 1, 1.5];
/** Values of `decoder_noise`, down and up. Each list is followed for as long as the error falls. */
const NOISES = [
  [0.03, 0.01],
  [0.1, 0.2],
];
/** A radius or an option changes only if the error falls to this share. */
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

  /** Large models cost the most, so one that passes on two seeds is judged on the rest only if a far smaller one fails. */
  async start(): Promise<void> {
    const { errorRatio } = await this.trials.judge(this.assignment, 2, 2);
    if (errorRatio <= 1 && (await this.offer(scaled(this.assignment, this.sizes, 1 / FIRST_RATIO)))) return;
    this.best = await this.judge(this.assignment);
  }

  /** Takes the assignment if its error is clearly lower. */
  private async improve(assignment: Assignment): Promise<boolean> {
    const error = async (each: Assignment, seeds: number): Promise<number> =>
      (await this.trials.judge(each, seeds, seeds)).meanErrorRatio;
    // Most attempts are plainly worse, which two seeds show.
    if (!((await error(assignment, 2)) < (await error(this.assignment, 2)))) return false;
    if (!((await error(assignment, FEW_SEEDS)) < WORTHWHILE * (await error(this.assignment, FEW_SEEDS)))) return false;
    const verdict = await this.judge(assignment);
    if (verdict.errorRatio > 1 && this.passes) return false;
    this.best = verdict;
    return true;
  }

  /** Tries radii that are scaled together, and then a radius for each dimension. */
  async fitRadii(fitting: ReadonlyMap<Setting | RadiusList, RadiusFit>): Promise<void> {
    type Entry = readonly [Setting | RadiusList, RadiusFit];
    const attempt = (some: readonly Entry[], headroom: number): Promise<boolean> => {
      const assignment = new Map(this.assignment);
      for (const [place, { values, least }] of some) {
        const radii = values.map((value, d) => Math.max(least[d], Number(brief(value * headroom, 2))));
        assignment.set(place, isSetting(place) ? radii[0] : radii);
      }
      // A list replaces the number that its ensembles had.
      const listed = new Set(
        [...fitting.keys()].flatMap((place) => (!isSetting(place) && assignment.has(place) ? place.ensembles : [])),
      );
      for (const place of fitting.keys())
        if (isSetting(place) && place.ensembles.every((each) => listed.has(each))) assignment.delete(place);
      return this.improve(assignment);
    };
    const numbers = [...fitting].filter((entry): entry is [Setting, RadiusFit] => isSetting(entry[0]));
    const lists = [...fitting].filter(([place]) => !isSetting(place));
    const singly = async (entries: readonly Entry[]): Promise<void> => {
      for (const entry of entries) for (const headroom of HEADROOMS) await attempt([entry], headroom);
    };
    // Ensembles in a row that all saturate gain only together.
    await attempt(
      numbers.filter(([{ value }, { values }]) => values[0] > value),
      HEADROOMS[0],
    );
    await attempt(
      numbers.filter(([{ value }, { values }]) => 2 * values[0] < value),
      HEADROOMS[0],
    );
    await singly(numbers);
    await attempt(lists, HEADROOMS[0]);
    await singly(lists);
  }

  /** Follows each list of values while the error falls: for all the options at once, and failing that for each alone. */
  private async descend(options: readonly Option[], lists: readonly (readonly Value[])[]): Promise<boolean> {
    const start = this.best;
    for (const values of lists) {
      for (const value of values) {
        if (options.every((each) => `${this.assignment.get(each) ?? each.before}` === `${value}`)) continue;
        const entries = options.map((each) => [each, value] as const);
        if (!(await this.improve(new Map([...this.assignment, ...entries])))) break;
      }
      if (this.best !== start) return true;
    }
    if (options.length > 1) for (const option of options) await this.descend([option], lists);
    return this.best !== start;
  }

  /** In a model that passes, new values stay only if fewer neurons then pass. In one that fails, a lower error is enough. */
  private async choose(options: readonly Option[], lists: readonly (readonly Value[])[]): Promise<void> {
    const before = this.passes ? this.best : undefined;
    if (before && this.sizes.length === 0) return;
    try {
      if ((await this.descend(options, lists)) && before) await this.shrink(this.sizes, 1.47);
    } finally {
      if (before && this.cost(this.assignment) >= this.cost(before.assignment)) this.best = before;
    }
  }

  /** `tuning: auto` comes first, so that a `decoder_noise` is written only if it beats the one that it would replace. */
  async chooseOptions(tunings: readonly Option[], noises: readonly Option[]): Promise<void> {
    await this.choose(tunings, [["auto"]]);
    await this.choose(noises, NOISES);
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
    return this.shrink(this.sizes, FIRST_RATIO);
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
