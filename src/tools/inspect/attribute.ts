/** Finds each ensemble's part in a probe's error, by putting its neurons alone into the ideal model. */

import { Build, type CompileOptions, type SpecSource } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import { type Expr, elementName, le, mul, select, sum, variable } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { INPUT, NEURONS, type Port, type Term } from "../../ir/model/connection.ts";
import type { Ensemble, Model } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf, redirectSources } from "../../ir/model/ports.ts";
import { delivering } from "../../ir/model/projection.ts";
import { stepsIn } from "../../ir/signal.ts";
import { Editor, selectElements } from "../../passes/editor.ts";
import { idealise } from "../../passes/expand/modes.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import { total } from "../../support/collections.ts";
import { type Diagnostic, UsageError } from "../../support/diagnostics/errors.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { composed } from "../../support/unicode.ts";
import { type DalePart, dalePart, daleUpstream } from "./dale-parts.ts";
import {
  experiment,
  keepsNeurons,
  sharedWithIdeal,
  upstream,
  withEnsemble,
  withProbes,
  withSteadyRates,
} from "./experiments.ts";
import { distance } from "./tally.ts";

/** All but `share` are RMS values at the probe. The last three are of signals that add up to the ensemble's error. */
export interface ErrorPart {
  readonly path: string;
  /** Its squared error over the sum of all parts', from 0 to 1. */
  readonly share: number;
  readonly rmse: number;
  /** The error of steady rates while the input is within the radius. */
  readonly distortion: number;
  /** The error that spikes and `noise` add. */
  readonly noise: number;
  /** The error of steady rates while the input is beyond the radius. */
  readonly saturation: number;
}

/** What `nefc inspect --error PROBE --json` prints. */
export interface Attribution {
  readonly name: string;
  readonly seed: number;
  readonly probe: string;
  /** The error of the whole model against its ideal. */
  readonly rmse: number;
  /** The root of the sum of the parts' squares. It is near `rmse` if they are independent and explain the error. */
  readonly combined: number;
  /** The ensembles that the probe depends on, the largest part first. */
  readonly ensembles: readonly ErrorPart[];
  /** The connections with `dale` that the probe depends on, the largest part first. */
  readonly dale: readonly DalePart[];
  /** The ensembles whose own neurons the ideal uses too, so that their distortion is not counted. */
  readonly shared: readonly string[];
  readonly warnings: readonly Diagnostic[];
}

/** Rounding must not put an input that just touches the radius beyond it. */
const EDGE = 1.0001;

/** The model in which the ensemble's origins are those of `ideal` whenever its input is beyond the radius. */
function unsaturated(model: Model, ensemble: Ensemble, ideal: Ensemble): Model {
  const { path, radius, dimensions, length } = ensemble;
  const editor = new Editor({ ...model, connections: [] });
  const twin = editor.add({
    ...ideal,
    path: `${path}#ideal`,
    mode: "direct",
    origins: ideal.origins.filter(({ direct }) => direct),
  }).object;
  const drives = delivering(model.connections)
    .filter(({ post }) => post.object === path && post.port === NEURONS)
    .map((connection) => ({ ...connection, path: undefined, declared: undefined, post: portOf(twin, NEURONS) }));
  editor.link(ensemble, [selectElements(portOf(path, INPUT), range(length * dimensions))], portOf(twin));
  const element = (k: number): Expr => variable(elementName(k));
  const inside = le(sum(radius.map((r, k) => mul(mul(element(k), element(k)), 1 / r ** 2))), EDGE);
  const inEachMember = (k: number, size: number): number[] => range(length).map((member) => member * size + k);
  const lanes = (port: Port, size: number): Term[][] =>
    range(size).map((k) => [selectElements(port, inEachMember(k, size))]);
  const moved = new Map<string, Port>();
  for (const origin of ensemble.origins) {
    const { name, size, direct } = origin;
    if (direct || !ideal.origins.some((each) => each.name === name)) continue;
    const port = portOf(path, name);
    const inputs = [
      ...lanes(portOf(path, INPUT), dimensions),
      ...lanes(port, size),
      ...lanes(portOf(twin, name), size),
    ];
    const outputs = range(size).map((k) => select(inside, element(dimensions + k), element(dimensions + size + k)));
    moved.set(
      portName(port),
      editor.node(ensemble, `${portName(port)}#unsaturated`, length, inputs, { function: outputs }),
    );
  }
  const redirect = (port: Port): Port | undefined => moved.get(portName(port));
  return {
    ...editor.done(),
    connections: [...redirectSources([...model.connections, ...drives], redirect), ...editor.connections],
  };
}

function requireComparable({ objects, header }: Model, name: string): void {
  const probes = [...objects.values()].filter((object) => object.kind === "probe");
  const probe = probes.find((each) => each.name === name);
  const names = probes.map((each) => each.name);
  if (!probe) throw new UsageError(`there is no probe "${name}"`, suggest(name, names, "probes"));
  if (probe.noIdeal)
    throw new UsageError(`${probe.label} ${probe.noIdeal}, which has no ideal`, "name a probe of a decoded value");
  if (probe.every > stepsIn(header.time, header.dt))
    throw new UsageError(`${probe.label} takes no sample before the run ends`, "run for longer with --time");
}

export interface AttributionOptions extends CompileOptions, StartOptions {
  /** Called before the runs of each ensemble, and of each connection with `dale`. */
  readonly onProgress?: (done: number, parts: number) => void;
}

/** Ranks the ensembles by their part in the error of a probe against its ideal. */
export async function attributeError(
  spec: SpecSource,
  probeName: string,
  options: AttributionOptions = {},
): Promise<Attribution> {
  if (options.mode === "direct")
    throw new UsageError("direct mode is the ideal, so it has no error to explain", "leave out --mode direct");
  const build = (await Build.read(spec, options)).remembering();
  const probe = composed(probeName);
  requireComparable(build.model, probe);
  const real = withProbes(build.model, new Set([probe]));
  const ideal = idealise(real);
  const record = (model: Model) =>
    experiment(build, model, options, async (simulator) => ({
      data: (await simulator.run())[probe].data,
      layout: simulator.probes.find(({ name }) => name === probe) as Simulator["probes"][number],
    }));
  const trace = async (model: Model): Promise<Float32Array> => (await record(model)).data;
  const { data: whole, layout } = await record(real);
  const exact = await trace(ideal);

  const live = upstream(ideal);
  const candidates = ensemblesOf(real).filter(({ path, mode }) => mode !== "direct" && live.has(path));
  const signed = daleUpstream(real);
  const all = candidates.length + signed.length;

  const parts: Omit<ErrorPart, "share">[] = [];
  for (const ensemble of candidates) {
    options.onProgress?.(parts.length, all);
    const idealised = ideal.objects.get(ensemble.path) as Ensemble;
    const rateEnsemble = withSteadyRates(ensemble, idealised);
    const spiking = await trace(withEnsemble(ideal, ensemble));
    const rates = await trace(withEnsemble(ideal, rateEnsemble));
    // Neurons that the ideal keeps saturate there too, which is then no error.
    const within = keepsNeurons(idealised)
      ? rates
      : await trace(unsaturated(withEnsemble(ideal, rateEnsemble), rateEnsemble, idealised));

    parts.push({
      path: ensemble.path,
      rmse: distance(spiking, exact),
      distortion: distance(within, exact),
      noise: distance(spiking, rates),
      saturation: distance(rates, within),
    });
  }
  const daleParts: Omit<DalePart, "share">[] = [];
  const samples = { columns: layout.dimensions, period: layout.every * real.header.dt };
  for (const projection of signed) {
    options.onProgress?.(parts.length + daleParts.length, all);
    daleParts.push(await dalePart(projection, { real, ideal, exact }, trace, samples));
  }
  const squares = total([...parts, ...daleParts], ({ rmse }) => rmse ** 2);
  const ranked = <Part extends { rmse: number }>(some: readonly Part[]) =>
    some
      .map((part) => ({ ...part, share: squares > 0 ? part.rmse ** 2 / squares : 0 }))
      .sort((a, b) => b.rmse - a.rmse);
  const { name, seed } = real.header;
  return {
    name,
    seed,
    probe,
    rmse: distance(whole, exact),
    combined: Math.sqrt(squares),
    ensembles: ranked(parts),
    dale: ranked(daleParts),
    shared: sharedWithIdeal(real, new Set([probe])),
    warnings: build.warnings,
  };
}
