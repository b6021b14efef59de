/** Finds the radii that just hold the inputs of the ideal model. */

import type { Build } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import { identity } from "../../ir/matrix.ts";
import { INPUT } from "../../ir/model/connection.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { portOf } from "../../ir/model/ports.ts";
import { stepsIn } from "../../ir/signal.ts";
import { idealise } from "../../passes/expand/modes.ts";
import { withWatches } from "../../passes/probing.ts";
import { total } from "../../support/collections.ts";
import { RunError } from "../../support/diagnostics/errors.ts";
import { experiment, withProbes } from "../inspect/experiments.ts";
import type { RadiusList } from "./options.ts";
import type { Setting } from "./settings.ts";

const VALUES_AT_ONCE = 1 << 20;
/** An input below this share of the largest dimension's is only rounding. */
const UNUSED = 1e-6;
/** Dimensions whose radii would change by factors within this ratio are scaled together. */
const ALIKE = 1.25;

/** The values at which inputs just reach the radii, and the least that are allowed. A `Setting` has one of each. */
export interface RadiusFit {
  readonly values: readonly number[];
  readonly least: readonly number[];
}

/** Calls `visit` with each member's input in each step of the ideal model. The vector is reused. */
async function visitInputs(
  build: Build,
  ensembles: readonly Ensemble[],
  options: StartOptions,
  visit: (ensemble: Ensemble, input: Float64Array) => void,
): Promise<void> {
  const watches = ensembles.map(({ path, length, dimensions }) => ({
    source: portOf(path, INPUT),
    matrix: identity(length * dimensions),
    every: 1,
  }));
  const model = withWatches(idealise(withProbes(build.model, new Set())), watches);
  const { time, dt } = model.header;
  const stepsAtOnce = Math.ceil(VALUES_AT_ONCE / total(watches, ({ matrix }) => matrix.row.length));
  await experiment(build, model, options, async (simulator) => {
    for (const steps = stepsIn(time, dt); simulator.steps < steps; ) {
      const traces = Object.values(await simulator.run(Math.min(stepsAtOnce, steps - simulator.steps) * dt));
      for (const [k, ensemble] of ensembles.entries()) {
        const { data } = traces[k];
        const input = new Float64Array(ensemble.dimensions);
        for (let at = 0; at < data.length; at += input.length) {
          for (let d = 0; d < input.length; d++) input[d] = data[at + d] / ensemble.radius[d];
          visit(ensemble, input);
        }
      }
    }
  });
}

/** The length of a vector in units of an ellipsoid's axes. */
const lengthIn = (input: Float64Array, axes?: readonly number[]): number =>
  Math.sqrt(input.reduce((squares, x, d) => squares + (x / (axes?.[d] ?? 1)) ** 2, 0));

/** Factors on the radii that follow each dimension's peak. An unused dimension gets the least radius of the others. */
function axesFor({ values }: RadiusList, peaks: readonly number[]): number[] {
  const radii = peaks.map((peak, d) => peak * values[d]);
  const floor = UNUSED * Math.max(...radii);
  const least = Math.min(...radii.filter((radius) => radius > floor));
  return radii.map((radius, d) => Math.max(radius, least) / values[d]);
}

/** Inputs are in units of the radii as written, so each result is a factor on those. */
async function factorsOnRadii(
  build: Build,
  settings: readonly Setting[],
  lists: readonly RadiusList[],
  options: StartOptions,
): Promise<Map<Setting | RadiusList, number[]>> {
  const ensembles = [...new Set([...settings, ...lists].flatMap((each) => each.ensembles))];
  const reach = new Map<Ensemble, number>();
  const peaks = new Map(ensembles.map((each) => [each, each.radius.map(() => 0)]));
  await visitInputs(build, ensembles, options, (ensemble, input) => {
    reach.set(ensemble, Math.max(reach.get(ensemble) ?? 0, lengthIn(input)));
    const peak = peaks.get(ensemble) ?? [];
    for (let d = 0; d < input.length; d++) peak[d] = Math.max(peak[d], Math.abs(input[d]));
  });
  const most = (among: readonly Ensemble[], of: (each: Ensemble) => number | undefined): number =>
    among.reduce((largest, each) => Math.max(largest, of(each) ?? 0), 0);
  const factors = new Map<Setting | RadiusList, number[]>(
    settings.map((setting) => [setting, [most(setting.ensembles, (each) => reach.get(each))]]),
  );

  const shapes = lists
    .map((list) => {
      const shared = list.values.map((_, d) => most(list.ensembles, (each) => peaks.get(each)?.[d]));
      return { list, axes: axesFor(list, shared), reach: 0 };
    })
    .filter(({ axes }) => Math.max(...axes) > ALIKE * Math.min(...axes));
  if (shapes.length === 0) return factors;
  // Dimensions may peak at once, so a second run finds how far the input goes beyond the ellipsoid through the peaks.
  const shapeOf = new Map(shapes.flatMap((shape) => shape.list.ensembles.map((each) => [each, shape] as const)));
  await visitInputs(build, [...shapeOf.keys()], options, (ensemble, input) => {
    const shape = shapeOf.get(ensemble);
    if (shape) shape.reach = Math.max(shape.reach, lengthIn(input, shape.axes));
  });
  const fitted = shapes.map(({ list, axes, reach }) => [list, axes.map((axis) => axis * reach)] as const);
  return new Map([...factors, ...fitted]);
}

/** The fit of each setting, and then of each list whose dimensions need radii of their own. */
export async function fittingRadii(
  build: Build,
  settings: readonly Setting[],
  lists: readonly RadiusList[],
  options: StartOptions,
): Promise<Map<Setting | RadiusList, RadiusFit>> {
  const fitting = new Map<Setting | RadiusList, RadiusFit>();
  if (settings.length + lists.length === 0) return fitting;
  // An ideal that diverges, where neurons would saturate, suggests no radius.
  const found = await factorsOnRadii(build, settings, lists, options).catch((error) =>
    error instanceof RunError ? undefined : Promise.reject(error),
  );
  // An origin is checked over its radius, so a smaller one would only weaken the check.
  const checkedOrigins = new Set(build.checks.map((check) => check.kind === "origin" && check.ensemble));
  for (const [place, factors] of found ?? []) {
    if (!factors.every((factor) => factor > 0 && Number.isFinite(factor))) continue;
    const written = "values" in place ? place.values : [place.value];
    const isChecked = place.ensembles.some(({ path }) => checkedOrigins.has(path));
    fitting.set(place, {
      values: written.map((value, d) => value * factors[d]),
      least: written.map((value) => (isChecked ? value : 0)),
    });
  }
  return fitting;
}
