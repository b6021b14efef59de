/** The fingerprint by which a checkpoint recognises its model. Inputs, checks and learning rates may differ. */

import { groupBy } from "../../support/collections.ts";
import { mix } from "../../support/hash.ts";
import { evaluate } from "../expr/evaluate.ts";
import type { Expr } from "../expr/expr.ts";
import { linearise, variablesOf } from "../expr/program.ts";
import { forEachEntry } from "../matrix.ts";
import { type Connection, type Loaded, NEURONS, type SavedEnd, VALUE } from "./connection.ts";
import { derivativeOwner } from "./dynamical-system.ts";
import type { Ensemble, Model, ModelObject } from "./model.ts";
import type { PerLane } from "./neuron.ts";
import { ensemblesOf, outputSize, portName } from "./ports.ts";
import { delivering, learnedParts, neuronsAt, type Projection, specialProjections } from "./projection.ts";

/** A digest of many numbers is a sum with arbitrary signs, and the sum of their magnitudes. */
type Digest = [signed: number, magnitude: number];
type Traits = Readonly<Record<string, string | number | Digest>>;

export interface Identity {
  readonly parts: readonly (readonly [name: string, traits: Traits])[];
  /** The `SHAPING_PASSES` that were turned off. */
  readonly passesOff: readonly string[];
  /** The objects whose states differ from those in a checkpoint of format 1. That format lacks this list. */
  readonly corrected?: readonly string[];
}

/** The passes that decide which objects are simulated and where their synapses lie, and so which states exist. */
export const SHAPING_PASSES: readonly string[] = ["drop-unread", "factor-weights", "linearise-nodes", "fold-nodes"];

/** Another release or processor may round a drawn or computed value differently. */
const TOLERANCE = 1e-9;

const NEURON_SET = "set of neurons";

function add(digest: Digest, position: number, value: number): void {
  if (!Number.isFinite(value)) return;
  digest[0] += value * (mix(position + 1) / 2 ** 31);
  digest[1] += Math.abs(value);
}

function digestOf(lists: readonly (PerLane | readonly number[])[]): Digest {
  const digest: Digest = [0, 0];
  let position = 0;
  for (const list of lists)
    for (const value of typeof list === "number" ? [list] : list) add(digest, position++, value);
  return digest;
}

/** Tells the variables apart: `t` and `x0` are 0, `x1` is 1, and those of other letters lie far off. */
function positionOf(name: string): number {
  const index = Number(name.replace(/^\D+/, ""));
  return /^[tx]/.test(name) ? index : index + 1e6 * name.charCodeAt(0);
}

/** A function is identified by its values at a few arbitrary points. */
function valuesOf(exprs: readonly Expr[] = []): Float64Array {
  if (exprs.length === 0) return new Float64Array(0);
  const program = linearise(exprs);
  const points = 8;
  const columnOf = (name: string): Float64Array =>
    new Float64Array(points).map((_, k) => mix(points * positionOf(name) + k + 1) / 2 ** 31);
  return evaluate(program, Object.fromEntries(variablesOf(program).map((name) => [name, columnOf(name)])), points);
}

function traitsOf(object: ModelObject): Traits {
  if (object.kind === "probe") return { size: object.size, interval: object.every };
  const products = (object.kind === "node" && object.products) || [];
  if (object.kind !== "ensemble")
    return {
      size: outputSize(object, VALUE) ?? 0,
      function: digestOf([
        valuesOf(object.kind === "node" ? object.function : []),
        ...products.flatMap(({ matrix, argument }) => [matrix.values, valuesOf(argument)]),
      ]),
      ...(object.kind === "node" &&
        object.dynamics && { derivative: digestOf([valuesOf(object.dynamics.derivative)]) }),
    };
  const { neurons, dimensions, length, mode, neuron, radius, members, noise } = object;
  return {
    neurons,
    dimensions,
    length,
    mode,
    neuron: neuron.type,
    radius: digestOf([radius]),
    noise: noise?.amplitude ?? 0,
    [NEURON_SET]: digestOf(
      members.flatMap(({ encoders, gain, bias, parameters }) => [
        encoders,
        gain,
        bias,
        ...Object.keys(neuron.parameters)
          .sort()
          .map((name) => parameters[name] ?? 0),
      ]),
    ),
  };
}

function connectionTraits({ objects }: Model, connections: readonly Connection[]): Traits {
  const terms = connections.flatMap((connection) => connection.terms);
  const transform: Digest = [0, 0];
  for (const { matrix } of terms)
    forEachEntry(matrix, (row, column, value) => add(transform, mix(row + 1) ^ column, value));
  const decoded = terms.flatMap(({ source }) => {
    const origin = neuronsAt(objects, source)?.origins.find(({ name }) => name === source.port);
    return origin
      ? [valuesOf(origin.function), origin.table?.values ?? 0, origin.noise, ...(origin.decoders ?? [])]
      : [];
  });
  return {
    ends: connections
      .map(({ terms, post }) => `${terms.map(({ source }) => source.object)} to ${portName(post)}`)
      .join(", "),
    synapse: connections.map(({ synapse }) => synapse?.label ?? "none").join(", "),
    transform,
    function: digestOf(decoded),
  };
}

/** What the rows and columns of a learned matrix stand for. Release 0.1.0 did not record these traits. */
const LAYOUT = ["outputs", "index_pre", "index_post"] as const;
export type LayoutTrait = (typeof LAYOUT)[number];

const layoutTraits = ({ rows, columns }: Projection): Record<LayoutTrait, Traits[string]> => ({
  outputs: rows.length,
  index_pre: digestOf([columns.map((index) => index + 1)]),
  index_post: digestOf([rows.map((index) => index + 1)]),
});

function correctedIn(model: Model): string[] {
  const decoded = ensemblesOf(model).filter(({ origins }) => origins.some(({ gated, demoted }) => gated ?? demoted));
  const smoothed = specialProjections(model).filter(({ dale }) => dale?.smoothing);
  return [...decoded.map(({ path }) => path), ...smoothed.map(({ post }) => post.object)];
}

/** @param model With its neurons drawn, and not yet optimised. */
export function identityOf(model: Model, passesOff: readonly string[]): Identity {
  const { header, objects, connections } = model;
  const named = groupBy(delivering(connections), ({ path, post }) =>
    path === undefined ? `the input of ${post.object}` : `connection ${path}`,
  );
  const layouts = new Map(
    specialProjections(model)
      .filter((each) => learnedParts(each).length > 0)
      .map((each) => [`connection ${each.path}`, layoutTraits(each)]),
  );
  return {
    passesOff,
    corrected: correctedIn(model),
    parts: [
      ["the spec", { dt: header.dt, seed: header.seed }],
      ...[...objects.values()].map(
        (object) =>
          [`${object.kind} ${object.kind === "probe" ? object.name : object.path}`, traitsOf(object)] as const,
      ),
      ...[...named].map(
        ([name, group]) => [name, { ...connectionTraits(model, group), ...layouts.get(name) }] as const,
      ),
    ],
  };
}

/** Drops the traits that cannot be compared: a corrected ensemble's neurons, and the functions decoded from them. */
export function withoutCorrected(saved: Identity, own: Identity, corrected: readonly string[]): Identity {
  if (corrected.length === 0) return saved;
  const ensembles = new Set(corrected.map((path) => `ensemble ${path}`));
  const now = new Map(own.parts);
  const ignoredTraits = (name: string): string[] => {
    if (ensembles.has(name)) return ["mode", NEURON_SET];
    return `${now.get(name)?.function}` === `${digestOf([])}` ? ["function"] : [];
  };
  const parts = saved.parts.map(([name, traits]): [string, Traits] => [
    name,
    Object.fromEntries(Object.entries(traits).filter(([trait]) => !ignoredTraits(name).includes(trait))),
  ]);
  return { ...saved, parts };
}

/** Whether a trait is not what it was. */
const differs = (was: Traits[string], is: Traits[string]): boolean =>
  typeof was !== "object" || typeof is !== "object"
    ? was !== is
    : was.some((value, k) => Math.abs(value - is[k]) > TOLERANCE * was[1]);

const describe = (name: string, trait: string, was: Traits[string], is: Traits[string]): string =>
  typeof was === "object" && typeof is === "object"
    ? `there ${name} has another ${trait}`
    : `there ${name} has ${trait}: ${was}, and here ${is}`;

/** The ensembles at the ends of a connection, read back from the trait `ends`. */
export function savedEnds({ parts }: Identity, path: string): Loaded["ends"] {
  const traits = new Map(parts);
  const linksOf = (name: string): string[][] =>
    `${traits.get(name)?.ends ?? ""}`.split(", ").map((link) => link.split(" to "));
  const at = (name = "", port = VALUE): SavedEnd | undefined => {
    const owner = derivativeOwner(name) ?? name;
    const found = traits.get(`ensemble ${owner}`);
    return found && { path: owner, port, traits: found };
  };
  const links = linksOf(`connection ${path}`);
  // A node applies `bias` or `scale_by` before the matrix, and another takes what `CONNECTION.output` reads.
  const [[source]] = links[0][0] === `${path}#taken` ? linksOf(`the input of ${path}#taken`) : links;
  const post = links.find(([, to]) => to !== `${path}#output`)?.[1];
  return { pre: at(source), post: at(post) ?? at(post?.replace(new RegExp(`\\.${NEURONS}$`), ""), NEURONS) };
}

/**
 * The first way in which saved neurons differ from an ensemble's, in words. Their mode and their noise may differ.
 * @param seeds There and here, if they differ.
 */
export function neuronDifference(saved: SavedEnd, ensemble: Ensemble, seeds?: [number, number]): string | undefined {
  const own = traitsOf(ensemble);
  const name = `ensemble "${saved.path}"`;
  const trait = ["neurons", "dimensions", "length", "neuron", "radius"].find((each) =>
    differs(saved.traits[each], own[each]),
  );
  if (trait) return describe(name, trait, saved.traits[trait], own[trait]);
  const areDrawn = saved.traits.mode !== "direct" && ensemble.members.length > 0;
  if (!areDrawn || !differs(saved.traits[NEURON_SET], own[NEURON_SET])) return undefined;
  if (seeds) return `there ${name} was drawn with seed ${seeds[0]}, and here the seed is ${seeds[1]}`;
  const renamed = saved.path === ensemble.path ? "" : ` than ${ensemble.label}, since names key the random draws`;
  return `there ${name} has other encoders, gains, biases or neuron parameters${renamed}`;
}

/** Whether a connection differs in this from the one that learned, as far as the checkpoint tells. */
export const layoutDiffers = ({ traits }: Loaded, projection: Projection, trait: LayoutTrait): boolean =>
  trait in traits && differs(traits[trait], layoutTraits(projection)[trait]);

/** The first way in which the model of a checkpoint differs from this one, in words. */
export function differenceOf(saved: Identity, own: Identity): string | undefined {
  const theirs = new Map(saved.parts);
  for (const [name, traits] of own.parts) {
    const other = theirs.get(name);
    if (!other) return `it has no ${name}`;
    theirs.delete(name);
    for (const [trait, was] of Object.entries(other)) {
      const isUnknown = !(trait in traits) && LAYOUT.some((each) => each === trait);
      if (!isUnknown && differs(was, traits[trait])) return describe(name, trait, was, traits[trait]);
    }
  }
  const [extra] = theirs.keys();
  return extra && `it also has ${extra}`;
}
