/** Fills in what an ensemble with `tuning: auto` leaves out. It reads no input and no check, and chooses alike for every mode that has neurons. */

import { exprsKey } from "../../../ir/expr/program.ts";
import { INPUT } from "../../../ir/model/connection.ts";
import type { AutoTuning, Choice, Ensemble, Model, Origin } from "../../../ir/model/model.ts";
import { ensemblesOf, mapEnsembles } from "../../../ir/model/ports.ts";
import { specialProjections } from "../../../ir/model/projection.ts";
import { usualPointCount } from "../../../nef/decoding/sampling.ts";
import { evenIntercepts } from "../../../nef/tuning/ball.ts";
import { type Design, design, MOST_FOR_AXES, type Request } from "../../../nef/tuning/design.ts";
import { type Kinds, kindsOf } from "../../../nef/tuning/kinds.ts";
import { neuronsOf, pointsAlong } from "../../../nef/tuning/realise.ts";
import { affordableNoise, decoderNoise, strayNoise } from "../../../nef/tuning/spike-noise.ts";
import { cached } from "../../../support/collections.ts";
import type { Problems } from "../../../support/diagnostics/problems.ts";
import type { Context } from "../../pass.ts";
import { outputsOf, steepnessOf, varianceFor } from "./demands.ts";
import { type Reader, readerFinder } from "./readers.ts";

type Auto = Ensemble & { readonly auto: AutoTuning };

/** A direction needs a few neurons on each side, and several points for each bend of its decoded curve. */
const LEAST_PER_LINE = 6;
const POINTS_PER_LINE = 60;

/** Bins of intercepts on each side. Time goes with the cube of their number, so only a steep function gets fine ones. */
const BINS = 12;
const FINE_BINS = 22;
const STEEP = 6;

/** Why the functions say nothing of the neurons that are needed, if they do not. */
function whyGeneral(
  { origins, saturates, points, dimensions }: Ensemble,
  readers: readonly Reader[],
): string | undefined {
  if (typeof points !== "number") return "its evaluation points are given";
  if (origins.some(({ function: exprs, decoders, fit }) => !exprs || decoders || fit))
    return "an origin's decoders do not come from a function";
  if (origins.some(({ sign }) => sign)) return "its decoders have one sign";
  if (
    readers.some(
      ({ source, observes }) => !observes && source.port !== INPUT && !origins.some(({ name }) => name === source.port),
    )
  )
    return "its neurons are read directly";
  return saturates && dimensions > 1
    ? "it is meant to saturate, which it should do alike in every direction"
    : undefined;
}

/** Why the neurons may be further from their rate curves than regular spikes are, if they may. */
function whyNoisy({ neuron, noise, kill, origins, tuning }: Ensemble): string | undefined {
  if (noise || kill) return "its neurons are noisy or killed";
  if (tuning.kind === "currents") return "its rates follow from the given gains and biases";
  if (origins.some(({ plasticity }) => plasticity)) return "its synapses are plastic";
  return neuron.spike.steady ? undefined : "its neurons do not fire regularly at their steady rates";
}

/** Why encoders stay uniform, though the functions are known. */
function whyUnplanned(readers: number, outputs: number, found: Design | undefined): string {
  if (outputs === 0) return readers > 0 ? "all that is decoded from it is 0" : "nothing is decoded from it";
  return found
    ? `a direction would get fewer than ${LEAST_PER_LINE} neurons`
    : "its functions bend in more directions than it can give neurons of their own";
}

/** The side that all the given encoders of a one-dimensional ensemble have, if there is one. */
function sideOf({ encoders, dimensions }: Ensemble): number | undefined {
  if (dimensions > 1 || encoders.kind === "sphere") return undefined;
  const [first] = encoders.tables[0].values;
  return encoders.tables.every(({ values }) => values.every((value) => value === first)) ? first : undefined;
}

const designs = new WeakMap<Kinds, Map<string, Design | undefined>>();

/** A design hardly depends on the exact numbers, so rounding them lets similar ensembles share one. */
function sharedDesign(exact: Request): Design | undefined {
  const { kinds, radius, outputs, side } = exact;
  const neurons = 2 ** Math.round(Math.log2(exact.neurons));
  const variance = 4 ** Math.round(Math.log2(exact.variance) / 2);
  const known = cached(designs, kinds, () => new Map());
  const key = [
    neurons,
    variance,
    radius,
    side,
    outputs.map(({ weight }) => weight),
    exprsKey(outputs.map(({ expr }) => expr)),
  ].join(" ");
  if (!known.has(key)) known.set(key, design({ ...exact, neurons, variance }));
  return known.get(key);
}

function withIntercepts(ensemble: Auto, values: readonly number[]): Auto {
  const { tuning, auto } = ensemble;
  if (tuning.kind !== "rates" || !auto.intercept) return ensemble;
  return { ...ensemble, tuning: { ...tuning, intercept: { kind: "cycle", values } } };
}

function withDesign(ensemble: Auto, chosen: Design): Auto {
  const { encoders, intercepts } = neuronsOf(chosen, ensemble.neurons, ensemble.key, !ensemble.auto.intercept);
  return {
    ...withIntercepts(ensemble, intercepts),
    encoders: ensemble.auto.encoders ? { kind: "cycle", tables: [encoders] } : ensemble.encoders,
  };
}

/**
 * The standard count grows with the neurons. In a few dimensions, or along a few directions, tuning curves overlap so much
 * that further points add only time, which the lower noise needs.
 */
function pointsFor({ auto, points, dimensions, key }: Auto, chosen: Design | undefined): Ensemble["points"] {
  if (!auto.points || typeof points !== "number") return points;
  const isSimple = (chosen?.tangled.length ?? dimensions) <= MOST_FOR_AXES;
  const lines = chosen?.lines.length ?? dimensions;
  const enough = Math.max(usualPointCount(dimensions), POINTS_PER_LINE * lines, Math.ceil(points / Math.max(2, lines)));
  const count = isSimple ? Math.min(points, enough) : points;
  const bent = chosen
    ? [...chosen.lines.slice(0, chosen.bent).map(({ direction }) => direction), ...chosen.tangled]
    : [];
  return dimensions > MOST_FOR_AXES && bent.length > 0 ? pointsAlong(bent, count, key) : count;
}

/** What both choices start from. There are no `kinds` if the tuning curves have no closed form in intercepts. */
interface Situation {
  readonly readers: readonly Reader[];
  readonly steepness: number;
  readonly kinds?: Kinds;
  readonly noisy?: string;
  /** The variance of an active neuron's filtered spikes. */
  readonly variance: number;
}

function situationOf(ensemble: Auto, all: readonly Reader[], constraint: Constraint | undefined): Situation {
  const { neuron, tuning, dimensions, origins } = ensemble;
  const readers = all.filter(({ source }) => origins.some(({ name }) => name === source.port));
  const steepness = steepnessOf(ensemble, readers);
  const curve = neuron.curve.tuning;
  const bins = steepness > STEEP ? FINE_BINS : BINS;
  const kinds =
    curve.kind === "closed" && tuning.kind === "rates"
      ? kindsOf(neuron, curve, tuning.maxRate, dimensions, bins)
      : undefined;
  const noisy =
    constraint?.noisy ?? whyNoisy(ensemble) ?? (readers.length > 0 ? undefined : "nothing is decoded from it");
  const variance = kinds && !noisy && neuron.spike.output === "spikes" ? varianceFor(readers, kinds.maxRate) : 0;
  return { readers, steepness, kinds, noisy, variance };
}

/** The ensemble with its encoders, intercepts and points. It has a design, or else a reason for `general` neurons. */
function placeNeurons(
  ensemble: Auto,
  { readers, kinds, variance }: Situation,
  obstacle: string | undefined,
): { placed: Auto; chosen?: Design; general?: string } {
  const { auto, neurons, dimensions, radius, key, points } = ensemble;
  const spread = (): Auto =>
    dimensions > 1 && typeof points === "number"
      ? withIntercepts(ensemble, evenIntercepts(dimensions, neurons, key))
      : ensemble;
  if (obstacle || !kinds)
    return { placed: spread(), general: obstacle ?? "its tuning curves have no closed form in intercepts" };
  const side = auto.encoders ? undefined : sideOf(ensemble);
  const isFree = auto.encoders ? auto.intercept || dimensions > 1 : auto.intercept && side !== undefined;
  if (!isFree) return { placed: spread(), general: "the spec gives its encoders or intercepts" };
  const outputs = outputsOf(ensemble, readers);
  const found = outputs.length > 0 ? sharedDesign({ neurons, radius, outputs, kinds, variance, side }) : undefined;
  if (found && LEAST_PER_LINE * (found.lines.length + found.tangled.length) <= neurons)
    return { placed: { ...withDesign(ensemble, found), points: pointsFor(ensemble, found) }, chosen: found };
  return {
    placed: { ...spread(), points: pointsFor(ensemble, undefined) },
    general: whyUnplanned(readers.length, outputs.length, found),
  };
}

function tuned(
  ensemble: Auto,
  all: readonly Reader[],
  constraint: Constraint | undefined,
  problems: Problems,
): Ensemble {
  const { auto, neurons, dimensions, origins } = ensemble;
  const situation = situationOf(ensemble, all, constraint);
  const { readers, steepness, kinds, noisy, variance } = situation;
  const { placed, chosen, general } = placeNeurons(
    ensemble,
    situation,
    constraint?.general ?? whyGeneral(ensemble, all),
  );
  const affordable = affordableNoise(neurons, chosen && chosen.lines.length + chosen.tangled.length);
  const stray = strayNoise(steepness, neurons / dimensions);
  const noise = kinds && !noisy ? decoderNoise(variance, stray, kinds.peak, affordable) : undefined;
  const choice: Choice = {
    bent: chosen?.bent ?? 0,
    tangled: chosen?.tangled.length ?? 0,
    general,
    noise,
    isFloored: noise !== undefined && noise === affordable,
    noisy,
    taus: readers.map(({ taus }) => taus),
    loop: readers.reduce((slowest, { loop = 0 }) => Math.max(slowest, loop), 0) || undefined,
  };
  const isKept = ({ name, sign }: Origin): boolean =>
    auto.keptNoise === "all" || auto.keptNoise.includes(name) || Boolean(sign);
  const isSolved = (origin: Origin): boolean =>
    !origin.decoders && readers.some(({ source }) => source.port === origin.name);
  const setsNoise = noise !== undefined && origins.some((origin) => isSolved(origin) && !isKept(origin));
  if (auto.own && !chosen && !setsNoise && placed.tuning === ensemble.tuning && placed.points === ensemble.points)
    problems.warn(auto.own, `tuning: auto has nothing to choose for ${ensemble.label}, since ${general}`, "remove it");
  return {
    ...placed,
    auto: { ...auto, choice },
    origins: origins.map((origin) => (noise === undefined || isKept(origin) ? origin : { ...origin, noise })),
  };
}

/** What a connection that is more than a linear map asks of the ensembles at its ends. */
interface Constraint {
  readonly general: string;
  readonly noisy?: string;
}

function constraintsOf(model: Model): Map<string, Constraint> {
  const constraints = new Map<string, Constraint>();
  for (const { source, post, label, rules, loaded, dale, weights } of specialProjections(model)) {
    // What is learned may be any function, and must load onto the same neurons in a spec that has other probes.
    const learned = rules ?? loaded;
    const general = learned
      ? `${label} ${rules ? "learns" : "has learned"}`
      : dale || (weights && weights.kind !== "full")
        ? `${label} changes single weights`
        : undefined;
    if (!general) continue;
    constraints.set(source.object, { general, noisy: learned ? constraints.get(source.object)?.noisy : general });
    if (!constraints.has(post.object)) constraints.set(post.object, { general });
  }
  return constraints;
}

export function chooseTuning(model: Model, { problems }: Context): Model {
  if (!ensemblesOf(model).some(({ auto }) => auto && !auto.choice)) return model;
  const readersOf = readerFinder(model);
  const constraints = constraintsOf(model);
  return mapEnsembles(model, (ensemble) => {
    const { auto, path, mode } = ensemble;
    return auto && !auto.choice && mode !== "direct"
      ? tuned({ ...ensemble, auto }, readersOf(path), constraints.get(path), problems)
      : ensemble;
  });
}
