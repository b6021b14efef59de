/** Finds each ensemble's part in a probe's error, by putting its neurons alone into the ideal model. */

import { Build, type CompileOptions, type SpecSource } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import { constant, type Expr, elementName, le, mul, select, sum, variable } from "../../ir/expr/expr.ts";
import { range } from "../../ir/matrix.ts";
import { INPUT, NEURONS, type Port, type Term } from "../../ir/model/connection.ts";
import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf, redirectSources } from "../../ir/model/ports.ts";
import { delivering } from "../../ir/model/projection.ts";
import { stepsIn } from "../../ir/signal.ts";
import { Editor, selectElements } from "../../passes/editor.ts";
import { idealise } from "../../passes/expand/modes.ts";
import { total } from "../../support/collections.ts";
import { type Diagnostic, UsageError } from "../../support/diagnostics/errors.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { composed } from "../../support/unicode.ts";
import { experiment, keepsNeurons, sharedWithIdeal, upstream, withProbes } from "./experiments.ts";
import { Tally } from "./tally.ts";

/** All but `share` are RMS values at the probe. The last three are of signals that add up to the ensemble's error. */
export interface ErrorPart {
  readonly path: string;
  /** Its squared error over the sum of all ensembles', from 0 to 1. */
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
  /** The ensembles whose own neurons the ideal uses too, so that their distortion is not counted. */
  readonly shared: readonly string[];
  readonly warnings: readonly Diagnostic[];
}

const withEnsemble = (model: Model, ensemble: Ensemble): Model => ({
  ...model,
  objects: new Map(model.objects).set(ensemble.path, ensemble),
});

/** The ensemble with steady rates in place of spikes, and no noise. */
function withSteadyRates(real: Ensemble, ideal: Ensemble): Ensemble {
  if (keepsNeurons(ideal)) {
    const plastic = (origin: Origin): Origin => ({
      ...origin,
      plasticity: real.origins.find(({ name }) => name === origin.name)?.plasticity,
    });
    return { ...ideal, kill: real.kill, origins: ideal.origins.filter(({ size }) => size > 0).map(plastic) };
  }
  const origins = real.origins.map((origin): Origin => {
    const { express, source, direct } = origin;
    return {
      ...origin,
      outputNoise: undefined,
      express: typeof express === "object" ? { ...express, sd: express.sd.map(() => constant(0)) } : undefined,
      // Rate neurons lack the states that such an origin decodes.
      ...(source !== undefined && !direct && { direct: true, fit: undefined }),
    };
  });
  return { ...real, mode: "rate", noise: undefined, origins };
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

function distance(a: ArrayLike<number>, b: ArrayLike<number>): number {
  const tally = new Tally();
  for (let k = 0; k < a.length; k++) tally.add(a[k] - b[k]);
  return tally.rmse;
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
  /** Called before each ensemble's runs. */
  readonly onProgress?: (done: number, ensembles: number) => void;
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
  const trace = (model: Model): Promise<Float32Array> =>
    experiment(build, model, options, async (simulator) => (await simulator.run())[probe].data);
  const whole = await trace(real);
  const exact = await trace(ideal);

  const live = upstream(ideal);
  const candidates = ensemblesOf(real).filter(({ path, mode }) => mode !== "direct" && live.has(path));

  const parts: Omit<ErrorPart, "share">[] = [];
  for (const ensemble of candidates) {
    options.onProgress?.(parts.length, candidates.length);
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
  const squares = total(parts, ({ rmse }) => rmse ** 2);
  const ensembles = parts
    .map((part) => ({ ...part, share: squares > 0 ? part.rmse ** 2 / squares : 0 }))
    .sort((a, b) => b.rmse - a.rmse);
  const { name, seed } = real.header;
  return {
    name,
    seed,
    probe,
    rmse: distance(whole, exact),
    combined: Math.sqrt(squares),
    ensembles,
    shared: sharedWithIdeal(real, new Set([probe])),
    warnings: build.warnings,
  };
}
