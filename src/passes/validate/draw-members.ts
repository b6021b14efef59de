/** Draws the neurons of an ensemble's members, measuring rate tables where the neuron type needs them. */

import { boundsOf, extremes, isUnbounded, violation } from "../../ir/distribution.ts";
import { range } from "../../ir/matrix.ts";
import { tableFor } from "../../ir/model/members.ts";
import type { Ensemble, Member, Model } from "../../ir/model/model.ts";
import type { ClosedTuning, MeasuredTuning, NeuronModel, PerLane } from "../../ir/model/neuron.ts";
import { constantParameters, type DrawnMember, drawMembers } from "../../nef/decoding/sampling.ts";
import { neuronValue } from "../../nef/neurons/neuron-type.ts";
import { type RateTable, tableParameters } from "../../nef/neurons/rate-table.ts";
import { closedResponse, measuredResponse, tune, USUAL_RATES } from "../../nef/neurons/tuning.ts";
import { cached, mapValues } from "../../support/collections.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { reject, within } from "../../support/diagnostics/problems.ts";
import type { Context } from "../pass.ts";
import { type MeasuredNeuron, measureTables } from "./measure-rates.ts";

/** The frontend has checked every bounded distribution. This catches the tails of the others. */
function checkDraws({ place, neuron, label, tuning }: Ensemble, drawn: DrawnMember): void {
  const hint = "use a bounded distribution, such as [low, high], or a smaller sd; an exponential takes high";
  for (const [name, { limits, distribution }] of Object.entries(neuron.parameters)) {
    const values = drawn.parameters[name];
    if (!isUnbounded(distribution) || typeof values === "number") continue;
    for (const value of extremes(values)) {
      const rule = violation(value, limits);
      const at = within(within(place, "neuron"), name);
      if (rule) reject(at, `${name} must be ${rule}, but ${label} drew ${brief(value)}`, hint);
    }
  }
  const highest = tuning.kind === "rates" && isUnbounded(tuning.intercept) ? extremes(drawn.first)[1] : 0;
  if (highest >= 1)
    reject(within(place, "intercept"), `intercept must be below 1, but ${label} drew ${brief(highest)}`, hint);
}

function drawChecked(ensemble: Ensemble): ReturnType<typeof drawMembers> {
  const drawn = drawMembers(ensemble);
  const { neuron, tuning } = ensemble;
  if (!constantParameters(neuron) || (tuning.kind === "rates" && isUnbounded(tuning.intercept)))
    for (const member of drawn.members) checkDraws(ensemble, member);
  return drawn;
}

/** The rate and current that an ensemble's rate tables must reach. Ensembles with the usual needs get equal ones. */
function requiredRangeOf({ tuning }: Ensemble, drawn: readonly DrawnMember[]): Omit<MeasuredNeuron, "parameters"> {
  const most = (value: (member: DrawnMember) => Float64Array): number =>
    extremes(drawn.map((member) => extremes(value(member))[1]))[1];
  if (tuning.kind === "currents") {
    return {
      rate: USUAL_RATES[1],
      current: most(({ first, second }) => first.map((bias, n) => bias + 3 * Math.abs(second[n]))),
    };
  }
  const highestDrawn = most(({ second }) => second);
  const rate = tuning.maxRate ? Math.max(boundsOf(tuning.maxRate)[1], highestDrawn) : USUAL_RATES[1];
  return { rate, current: Number.NEGATIVE_INFINITY };
}

class RateTableSource {
  private readonly shared = new Map<NeuronModel, Map<string, Promise<RateTable[]>>>();

  constructor(
    private readonly model: Model,
    private readonly context: Context,
  ) {}

  /** For each member, one table for all its neurons, or one each if their parameters differ. */
  async tables(ensemble: Ensemble, tuning: MeasuredTuning, drawn: readonly DrawnMember[]): Promise<RateTable[][]> {
    const { neuron, neurons } = ensemble;
    const required = requiredRangeOf(ensemble, drawn);
    const measured = ({ parameters }: DrawnMember, n: number): MeasuredNeuron => ({
      ...required,
      parameters: mapValues(parameters, (values) => neuronValue(values, n)),
    });
    const measure = (batch: MeasuredNeuron[]) => measureTables(this.model, ensemble, tuning, batch, this.context);
    if (Object.values(drawn[0].parameters).every((values) => typeof values === "number")) {
      const known = cached(this.shared, neuron, () => new Map());
      const one = await cached(known, `${required.rate} ${required.current}`, () => measure([measured(drawn[0], 0)]));
      return drawn.map(() => one);
    }
    const all = await measure(drawn.flatMap((member) => range(neurons).map((n) => measured(member, n))));
    return drawn.map((_, m) => all.slice(m * neurons, (m + 1) * neurons));
  }
}

function withTables(drawn: DrawnMember, tables: readonly RateTable[]): DrawnMember {
  const each = tables.map(tableParameters);
  const parameters = mapValues(
    each[0],
    (value, name): PerLane => (each.length === 1 ? value : Float64Array.from(each, (own) => own[name])),
  );
  return { ...drawn, parameters: { ...drawn.parameters, ...parameters } };
}

const tuned = ({ key, encoders, parameters, first, second }: DrawnMember): Member => ({
  key,
  encoders,
  parameters,
  gain: second,
  bias: first,
});

function closedMembers(ensemble: Ensemble, tuning: ClosedTuning): Member[] {
  const { members, all } = drawChecked(ensemble);
  const common = constantParameters(ensemble.neuron);
  if (common) tune(ensemble, all, closedResponse(tuning, common));
  else for (const member of members) tune(ensemble, member, closedResponse(tuning, member.parameters));
  return members.map(tuned);
}

async function measuredMembers(ensemble: Ensemble, tuning: MeasuredTuning, source: RateTableSource): Promise<Member[]> {
  const { members } = drawChecked(ensemble);
  const tables = await source.tables(ensemble, tuning, members);
  return members.map((member, m) => {
    tune(ensemble, member, measuredResponse(tables[m]));
    return tuned(withTables(member, tables[m]));
  });
}

const withPoints = ({ points }: Ensemble, members: Member[]): Member[] =>
  typeof points === "number" || !points.members
    ? members
    : members.map((member, m) => ({ ...member, points: tableFor(points, m).values }));

/** Returns these ensembles with their members drawn. The model supplies dt for any rate table that must be measured. */
export async function drawEnsembles(
  ensembles: readonly Ensemble[],
  model: Model,
  context: Context,
): Promise<Ensemble[]> {
  const tableSource = new RateTableSource(model, context);
  const drawn: Ensemble[] = [];
  for (const ensemble of ensembles) {
    const { tuning } = ensemble.neuron.curve;
    const members =
      tuning.kind === "closed"
        ? context.problems.attempt(() => closedMembers(ensemble, tuning))
        : await measuredMembers(ensemble, tuning, tableSource).catch((error) => context.problems.absorb(error));
    drawn.push({ ...ensemble, members: withPoints(ensemble, members ?? []) });
  }
  return drawn;
}
