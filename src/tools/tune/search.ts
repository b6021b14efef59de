import { total } from "../../support/collections.ts";
import { brief } from "../../support/diagnostics/format.ts";
import type { Knob } from "./settings.ts";
import type { Choice, Verdict } from "./trials.ts";
import { chosen, neuronsOf, type Trials } from "./trials.ts";

/** The stages of the search. Each leaves its result in `best`, so that any may be cut short. */

/** No member grows beyond this many neurons, for solving then takes longer than a search can afford. */
const MOST_NEURONS = 10_000;
/** Sizes are told apart to about this ratio, below which seeds matter more. */
const RESOLUTION = 1.1;
/** Radii to try, over the greatest input. Decoders are poor at the edge, so the least is seldom the best. */
const HEADROOMS = [1.2, 1, 1.5];
/** A radius changes only if the error falls to this share. */
const WORTHWHILE = 0.95;
/** Enough seeds to compare two candidates that share them. */
const FEW_SEEDS = 4;

const largestMember = (knob: Knob): number => knob.ensembles.reduce((most, { neurons }) => Math.max(most, neurons), 0);

const ceilingOf = (knob: Knob): number => knob.value * Math.max(1, MOST_NEURONS / largestMember(knob));

/** The least change of a knob that leaves every size whole, as `N/4` needs. */
function stepOf({ value, ensembles }: Knob): number {
  let step = 1;
  while (ensembles.some(({ neurons }) => (neurons * step) % value !== 0)) step++;
  return step;
}

/** Values have two digits, as a person would write them. */
function scaled(choice: Choice, knobs: readonly Knob[], factor: number): Choice {
  const values = knobs.map((knob): [Knob, number] => {
    const now = chosen(choice, knob);
    const step = stepOf(knob);
    const steps = Math.round(Number(brief(now * factor, 2)) / step);
    const least = factor > 1 ? now / step + 1 : 1;
    return [knob, step * Math.min(Math.max(least, steps), Math.floor(ceilingOf(knob) / step))];
  });
  return new Map([...choice, ...values]);
}

export class Search {
  /** The smallest candidate that passes, or else the last that was tried in earnest. */
  best?: Verdict;
  /** The larger candidates that passed on the way there. */
  private passed: Verdict[] = [];

  constructor(
    private readonly trials: Trials,
    private readonly sizes: readonly Knob[],
    private readonly seeds: number,
  ) {}

  get passes(): boolean {
    return this.best !== undefined && this.best.load <= 1 && this.best.seeds >= this.seeds;
  }

  private get choice(): Choice {
    return this.best?.choice ?? new Map();
  }

  private cost(choice: Choice): number {
    return total(this.sizes, (knob) => neuronsOf(knob, chosen(choice, knob)));
  }

  private judge(choice: Choice): Promise<Verdict> {
    return this.trials.judge(choice, this.seeds, FEW_SEEDS);
  }

  async start(): Promise<void> {
    this.best = await this.judge(this.choice);
  }

  /** @param fitting For each knob, the value at which its ensembles' inputs just reach their radii, and the least allowed. */
  async fitRadii(fitting: ReadonlyMap<Knob, { readonly value: number; readonly least: number }>): Promise<void> {
    const error = async (choice: Choice): Promise<number> =>
      (await this.trials.judge(choice, FEW_SEEDS, FEW_SEEDS)).meanLoad;
    const attempt = async (some: typeof fitting, headroom: number): Promise<void> => {
      const radii = [...some].map(([knob, { value, least }]): [Knob, number] => [
        knob,
        Math.max(least, Number(brief(value * headroom, 2))),
      ]);
      const choice = new Map([...this.choice, ...radii]);
      if (!((await error(choice)) < WORTHWHILE * (await error(this.choice)))) return;
      const verdict = await this.judge(choice);
      if (verdict.load <= 1 || !this.passes) this.best = verdict;
    };
    // Ensembles in a row that all saturate gain only together.
    await attempt(new Map([...fitting].filter(([knob, { value }]) => value > knob.value)), HEADROOMS[0]);
    await attempt(new Map([...fitting].filter(([knob, { value }]) => 2 * value < knob.value)), HEADROOMS[0]);
    for (const entry of fitting) for (const headroom of HEADROOMS) await attempt(new Map([entry]), headroom);
  }

  /** Doubles every size until the checks pass, or until it is plain that they never will. */
  async grow(): Promise<void> {
    const errors: number[] = [];
    while (this.best && !this.passes) {
      const { choice, meanLoad } = this.best;
      // With a handful of neurons for each dimension, the error says nothing about its trend.
      const ample = this.sizes.every((knob) =>
        knob.ensembles.every(
          ({ neurons, dimensions }) => (neurons * chosen(choice, knob)) / knob.value >= 50 * dimensions,
        ),
      );
      if (ample) errors.push(meanLoad);
      const room = Math.max(1, ...this.sizes.map((knob) => ceilingOf(knob) / chosen(choice, knob)));
      // The error falls no faster than 1/neurons.
      const beyondReach = ample && meanLoad > 2 * room;
      const stalled = errors.length > 3 && meanLoad > Math.max(1, 0.9 * errors[errors.length - 4]);
      const larger = scaled(choice, this.sizes, 2);
      if (beyondReach || stalled || this.cost(larger) === this.cost(choice)) return;
      const verdict = await this.judge(larger);
      if (verdict.seeds === 0) return;
      this.best = verdict;
    }
  }

  /** Takes the candidate if it is smaller and passes. */
  private async offer(choice: Choice): Promise<boolean> {
    if (this.cost(choice) >= this.cost(this.choice)) return false;
    const verdict = await this.trials.judge(choice, this.seeds);
    if (verdict.load > 1) return false;
    if (this.best) this.passed.push(this.best);
    this.best = verdict;
    return true;
  }

  /** Divides these sizes by ever smaller ratios, for as long as the checks pass. */
  private async shrink(knobs: readonly Knob[], first: number): Promise<void> {
    for (let ratio = first; ratio >= RESOLUTION; )
      if (!(await this.offer(scaled(this.choice, knobs, 1 / ratio)))) ratio = Math.sqrt(ratio);
  }

  shrinkAll(): Promise<void> {
    return this.shrink(this.sizes, 4.6);
  }

  /** Halves one size and gives the others what makes up for it, wherever that saves neurons. Then trims each alone. */
  async balance(): Promise<void> {
    if (this.sizes.length < 2) return;
    const order = [...this.sizes].sort(
      (a, b) => neuronsOf(b, chosen(this.choice, b)) - neuronsOf(a, chosen(this.choice, a)),
    );
    for (const knob of order) {
      const others = order.filter((other) => other !== knob);
      for (let saved = true; saved; ) {
        const halved = scaled(this.choice, [knob], 1 / 2);
        // Spike noise falls as the root of the neurons.
        const makeUp = async (): Promise<number> => RESOLUTION * Math.max(1, (await this.judge(halved)).load) ** 2;
        saved = (await this.offer(halved)) || (await this.offer(scaled(halved, others, Math.min(4, await makeUp()))));
      }
    }
    for (const knob of order) await this.shrink([knob], 1.47);
  }

  /** The search favours sizes that were lucky on its seeds, so the result grows until it also passes on further ones. */
  async confirm(seeds: number): Promise<void> {
    for (let { choice } = this, ratio = RESOLUTION; ; ratio *= 1.05) {
      const verdict = await this.trials.judge(choice, seeds);
      const larger = scaled(choice, this.sizes, ratio);
      if (verdict.load <= 1 || this.cost(larger) === this.cost(choice)) {
        this.best = verdict;
        return;
      }
      // Should time run out now, a candidate that is known to fail must not be the result.
      this.passed = this.passed.filter((each) => this.cost(each.choice) > this.cost(choice));
      this.best = this.passed.at(-1) ?? verdict;
      choice = larger;
    }
  }
}
