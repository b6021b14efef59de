/** Finds the rate curves of neurons that have no closed form, by simulating them with their own integrator. */

import { boundsOf, type Distribution, fixed } from "../../ir/distribution.ts";
import { add, clamp, eq, mul, select, sub, sum, variable } from "../../ir/expr/expr.ts";
import { identity, range, startsOf } from "../../ir/matrix.ts";
import type { Ensemble, Model } from "../../ir/model/model.ts";
import type { Dynamics, MeasuredTuning, PerLane } from "../../ir/model/neuron.ts";
import { portOf } from "../../ir/model/ports.ts";
import { paddedLanes } from "../../ir/plan/effects.ts";
import { stepsIn } from "../../ir/signal.ts";
import { findBreakdown } from "../../nef/neurons/non-finite.ts";
import { KNOTS, knotCurrent, type RateTable } from "../../nef/neurons/rate-table.ts";
import { mapValues } from "../../support/collections.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { reject, within } from "../../support/diagnostics/problems.ts";
import { hasWasm } from "../../support/wasm/memory.ts";
import type { Context } from "../pass.ts";
import { withWatches } from "../probing.ts";
import { solveAllCached } from "../solve/solve-cache.ts";

const COUNTING_SECONDS = 1;
const DIVERGED = -1;
/** The currents are spread over members, since threads share a small population only by its members. */
const MOST_MEMBERS = 16;
/** A stray spike at the very edge of the window is not firing. */
const LEAST_HERTZ = 0.2;

const middleOf = (first: Distribution): number => (boundsOf(first)[0] + boundsOf(first)[1]) / 2;

/** Adds the observable `score`: the spike rate under a smooth window, which needs no whole number of periods. */
function withRateEstimate(dynamics: Dynamics, waiting: number, counting: number): Dynamics {
  const [clock, score, output] = ["clock", "score", "output"].map(variable);
  const phase = clamp(mul(sub(clock, waiting), 1 / counting), 0, 1);
  const bump = mul(phase, sub(1, phase));
  const finite = eq(sum(Object.keys(dynamics.states).map((name) => sub(variable(name), variable(name)))), 0);
  // Each neuron starts from the middle of its distribution, so that equal parameters give equal curves.
  const states = mapValues(dynamics.states, (first) => fixed(middleOf(first)));
  return {
    output: "spikes",
    states: { ...states, clock: fixed(0), score: fixed(0) },
    // The window has a mean of 1 / 30.
    step: [...dynamics.step, { assign: { clock: add(clock, 1), score: add(score, mul(mul(bump, bump), output)) } }],
    observables: { score: select(finite, mul(score, 30 / COUNTING_SECONDS), DIVERGED) },
  };
}

/** One set of a neuron's parameters, and how far its table must reach. */
export interface MeasuredNeuron {
  readonly parameters: Readonly<Record<string, number>>;
  readonly rate: number;
  readonly current: number;
}

class RateMeter {
  constructor(
    private readonly model: Model,
    private readonly ensemble: Ensemble,
    readonly tuning: MeasuredTuning,
    readonly neurons: readonly MeasuredNeuron[],
    private readonly context: Context,
  ) {}

  /** Measures each neuron's rate at each of its currents. All neurons have the same number of currents. */
  async measure(currents: readonly (readonly number[])[]): Promise<number[][]> {
    const { dt } = this.model.header;
    const waiting = stepsIn(this.tuning.transient, dt);
    const counting = stepsIn(COUNTING_SECONDS, dt);
    const each = currents[0].length;
    const all = currents.flat();
    const size = paddedLanes(Math.ceil(all.length / MOST_MEMBERS));
    const zeros = new Float64Array(size);
    const { neuron, path } = this.ensemble;
    const members = startsOf(all.length, size).map((first) => {
      // The last member is filled up with copies of the last lane.
      const lanes = zeros.map((_, k) => Math.min(first + k, all.length - 1));
      const parameters = mapValues(
        neuron.parameters,
        (_, name): PerLane => lanes.map((lane) => this.neurons[Math.floor(lane / each)].parameters[name]),
      );
      return { key: this.ensemble.key, encoders: zeros, gain: zeros, bias: lanes.map((lane) => all[lane]), parameters };
    });
    const bank: Ensemble = {
      ...this.ensemble,
      neurons: size,
      dimensions: 1,
      length: members.length,
      radius: [1],
      mode: "spike",
      origins: [],
      noise: undefined,
      kill: undefined,
      neuron: { ...neuron, spike: withRateEstimate(neuron.spike, waiting, counting) },
      members,
    };
    const alone = { ...this.model, objects: new Map([[path, bank]]), connections: [] };
    const watch = { source: portOf(path, "score"), matrix: identity(members.length * size), every: waiting + counting };
    const [{ data }] = await this.context.simulate(withWatches(alone, [watch]), async (simulator) =>
      Object.values(await simulator.run((waiting + counting) * dt)),
    );
    return currents.map((_, neuron) =>
      [...data.subarray(neuron * each, (neuron + 1) * each)].map((rate) => (rate > 0 && rate < LEAST_HERTZ ? 0 : rate)),
    );
  }

  fail(message: string, hint: string): never {
    return reject(within(this.ensemble.place, "neuron"), `the neuron of ${this.ensemble.label} ${message}`, hint);
  }

  diverges(current: number, { parameters }: MeasuredNeuron): never {
    const { spike } = this.ensemble.neuron;
    const steps = stepsIn(this.tuning.transient + COUNTING_SECONDS, this.model.header.dt);
    const found = findBreakdown(spike, { ...parameters, ...mapValues(spike.states, middleOf), J: current }, steps);
    if (found?.undefinedSlope)
      this.fail(
        `has no value for the derivative of "${found.state}" at the current ${brief(current, 3)}: it is NaN, as 0/0 is`,
        "give its limit there, as in if(abs(x) < 1e-3, 1, x/(1 - exp(-x))), and keep the arguments of sqrt and log in range",
      );
    return this.fail(
      `diverges at the current ${brief(current, 3)}${found ? `, in its state "${found.state}"` : ""}`,
      "give it a smaller max_step, or a current_range in which it is sound",
    );
  }
}

const SCAN = 44;
const REFINEMENTS = { rounds: 3, currents: 12 };
const evenly = (low: number, high: number, count: number): number[] =>
  range(count).map((k) => low + ((high - low) * k) / (count - 1));

/** The currents of the first scan. With no `current_range`, they are 0, and ±0.01 doubled twenty times. */
function scanCurrents({ range: given }: MeasuredTuning): number[] {
  if (given) return evenly(given[0], given[1], SCAN);
  const rising = range(21).map((k) => 0.01 * 2 ** k);
  return [...rising.map((current) => -current).reverse(), 0, ...rising];
}

/** Finds currents on either side of the threshold, and one that gives the required rate or nearly the highest. */
function bracketThreshold(
  meter: RateMeter,
  currents: readonly number[],
  rates: readonly number[],
  neuron: MeasuredNeuron,
) {
  const peak = Math.max(...rates);
  const enough = rates.findIndex((rate) => rate > 0 && rate >= (peak >= neuron.rate ? neuron.rate : 0.95 * peak));
  const broken = rates.findIndex((rate, k) => rate === DIVERGED && currents[k] >= 0);
  if (enough < 0 && broken >= 0) meter.diverges(currents[broken], neuron);
  if (enough < 0) {
    const tried = `from ${brief(currents[0], 3)} to ${brief(currents[currents.length - 1], 3)}`;
    meter.fail(
      `never spikes steadily, at any current ${tried}`,
      "check its spike condition and its reset, or give a current_range",
    );
  }
  const silent = rates.findLastIndex((rate, k) => rate <= 0 && k < enough);
  if (rates[silent] === DIVERGED) meter.diverges(currents[silent], neuron);
  return {
    silent: currents[Math.max(silent, 0)],
    firing: currents[silent + 1],
    enough: currents[enough],
    alwaysFires: silent < 0,
  };
}

async function simulateTables(meter: RateMeter): Promise<RateTable[]> {
  const { tuning, neurons } = meter;
  const scan = scanCurrents(tuning);
  const brackets = (await meter.measure(neurons.map(() => scan))).map((rates, k) =>
    bracketThreshold(meter, scan, rates, neurons[k]),
  );
  for (let round = 0; round < REFINEMENTS.rounds; round++) {
    const tried = brackets.map(({ silent, firing }) => evenly(silent, firing, REFINEMENTS.currents + 2).slice(1, -1));
    for (const [k, rates] of (await meter.measure(tried)).entries()) {
      const silent = rates.findLastIndex((rate) => rate <= 0);
      brackets[k] = {
        ...brackets[k],
        silent: tried[k][silent] ?? brackets[k].silent,
        firing: tried[k][silent + 1] ?? brackets[k].firing,
      };
    }
  }
  // An ensemble may be driven well beyond its radius.
  const extents = brackets.map(({ firing: threshold, enough }, k) => ({
    threshold,
    span: Math.max(
      tuning.range ? tuning.range[1] - threshold : Math.max(4 * (enough - threshold), neurons[k].current - threshold),
      1e-30,
    ),
  }));
  const knots = extents.map((extent) => range(KNOTS + 1).map((knot) => knotCurrent(extent, knot)));
  return (await meter.measure(knots)).map((rates, k) => {
    const broken = rates.indexOf(DIVERGED);
    if (broken >= 0 && (tuning.range || Math.max(...rates.slice(0, broken)) < neurons[k].rate))
      meter.diverges(knots[k][broken], neurons[k]);
    if (broken >= 0) rates.fill(rates[broken - 1], broken);
    return { ...extents[k], rates: Float64Array.from(rates), below: brackets[k].alwaysFires ? rates[0] : 0 };
  });
}

/** Even one neuron takes five simulations, each compiled anew, so tables are always worth an entry of the cache. */
export async function measureTables(
  model: Model,
  ensemble: Ensemble,
  tuning: MeasuredTuning,
  neurons: readonly MeasuredNeuron[],
  context: Context,
): Promise<RateTable[]> {
  const meter = new RateMeter(model, ensemble, tuning, neurons, context);
  const rows = await solveAllCached(
    context,
    [{ jobs: neurons, nanoseconds: Number.POSITIVE_INFINITY }],
    () => ["rate tables", model.header.dt, ensemble.neuron.spike, tuning, neurons, hasWasm()],
    async () =>
      (await simulateTables(meter)).map(({ threshold, span, below, rates }) =>
        Float64Array.of(threshold, span, below, ...rates),
      ),
  );
  return neurons.map((neuron) => {
    const row = rows.get(neuron) as Float64Array;
    return { threshold: row[0], span: row[1], below: row[2], rates: row.subarray(3) };
  });
}
