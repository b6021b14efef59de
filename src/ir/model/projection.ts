/** Connections as they are written, with all that looks beyond decoded values: single weights, signs and learning. */

import type { Place } from "../../support/diagnostics/problems.ts";
import type { StreamKey } from "../distribution.ts";
import type { Expr } from "../expr/expr.ts";
import type { Program } from "../expr/program.ts";
import type { Matrix } from "../matrix.ts";
import { range } from "../matrix.ts";
import type { Assignments, Ensemble, FormerStates, Model, Origin, Port, Synapse } from "./model.ts";
import { NEURONS, SPIKES, VALUE } from "./model.ts";
import { portOf } from "./ports.ts";

/** An expression for each entry of a matrix, in its row `i` and its column `j`. */
export interface EntryFormula {
  readonly program: Program;
  /** The variables that are drawn anew for each entry. */
  readonly draws: readonly { readonly name: string; readonly gaussian: boolean; readonly key: StreamKey }[];
}

export type Rewrite = { readonly place: Place } & (
  | { readonly kind: "full" }
  /** Also in `w`, and in the elements `encoder0`, ... and `decoder0`, .... */
  | { readonly kind: "function"; readonly formula: EntryFormula }
  | { readonly kind: "module"; readonly file: string }
);

/** The frontend has declared the ensemble `PATH.interneurons` and the node `PATH.bias`, so that they can be probed. */
export interface Dale {
  readonly place: Place;
  readonly sign: 1 | -1;
  /** What the bias function reaches the target through, if not the connection's own synapse. */
  readonly smoothing?: Synapse;
  readonly toInterneurons?: Synapse;
  readonly fromInterneurons?: Synapse;
  /** What takes the place of those two on a loop, if they are only the defaults. */
  readonly onLoop?: Pick<Dale, "toInterneurons" | "fromInterneurons">;
  readonly optimize: boolean;
}

/** The matrices of a connection: neuron to neuron; transform · decoders; the transform; and the encoders of `post`. */
export const PARTS_OF_WEIGHTS = ["weights", "decoders", "transform", "encoders"] as const;
export type Part = (typeof PARTS_OF_WEIGHTS)[number];

/** What a rule remembers for each row, or for each column. */
export interface RuleState {
  readonly states: readonly string[];
  readonly former?: FormerStates;
  readonly step: readonly Assignments[];
}

/** How a rule changes a weight `w`. `src/nef/learning/rule-type.ts` lists the variables that it may use. */
export interface Learning {
  readonly parameters: Readonly<Record<string, number>>;
  readonly pre?: RuleState;
  readonly post?: RuleState;
  /** The change over the time `span`, and the changes at a spike of either side. */
  readonly steady?: Expr;
  readonly onPre?: Expr;
  readonly onPost?: Expr;
  /** Gives the rule P r / (1 + r · P r), where P is the inverse of the sum of r rᵀ so far, and starts at `first` / columns · I. */
  readonly whitens?: RuleState & { readonly value: Expr; readonly first: number };
  /** Where it is known: errors decay at `rate` · mean(activity ^ `power`) per second, over one side's neurons. */
  readonly settling?: { readonly rate: number; readonly side: "rows" | "columns"; readonly power: number };
  /** Each row is then scaled so that its magnitudes add up to this. */
  readonly rowTotal?: number;
}

export interface Rule extends Learning {
  readonly type: string;
  readonly place: Place;
  /** The least that it must be able to change. A rule for decoders can also change weights. */
  readonly learns: Part;
  /** The ends whose neurons it needs, and whether those must spike. */
  readonly needs: readonly ("pre" | "post")[];
  readonly spiking: boolean;
  /** A vector with an element for each output of the connection, or for each dimension of `post`. */
  readonly error?: { readonly port: Port; readonly size: number; readonly perNeuron?: boolean };
  readonly modulator?: { readonly port: Port; readonly index: number };
  /** What `post` means to a rule for the transform. */
  readonly origin?: Port;
  /** In `t`. */
  readonly enabled: Expr;
  /** Steps between its updates. */
  readonly every: number;
}

/** post[rows] receives synapse(matrix · scale · (source[columns] + bias)). */
export interface Projection {
  /** Its name, or else its two ends and its rank. */
  readonly path: string;
  readonly label: string;
  readonly place: Place;
  readonly source: Port;
  readonly columns: readonly number[];
  readonly post: Port;
  readonly rows: readonly number[];
  /** In positions among `rows` and `columns`. */
  readonly matrix: Matrix;
  readonly synapse?: Synapse;
  readonly bias?: readonly number[];
  readonly initial?: Readonly<Record<string, readonly number[]>>;
  readonly scale?: Port;
  readonly modulatory: boolean;
  readonly weights?: Rewrite;
  readonly dale?: Dale;
  readonly rules?: readonly Rule[];
  /** `matrix` is `weight` times `transform`. `tau` is that of a low-pass synapse. */
  readonly mutable?: { readonly transform: Matrix; readonly weight: number; readonly tau?: number };
}

type Objects = Model["objects"];

/** The ensemble at one end, if it has neurons. */
export function neuronsAt(objects: Objects, { object }: Port): Ensemble | undefined {
  const found = objects.get(object);
  return found?.kind === "ensemble" && found.mode !== "direct" ? found : undefined;
}

/** The origin that a connection starts from, if that is just decoders times activities. */
export function decodedOrigin(objects: Objects, source: Port): Origin | undefined {
  const origin = neuronsAt(objects, source)?.origins.find(({ name }) => name === source.port);
  return origin && !origin.source && !origin.plasticity && !origin.outputNoise ? origin : undefined;
}

/** One side of a matrix of weights: elements of a port, which are neurons if the end has any. */
export interface Units {
  readonly port: Port;
  readonly list: readonly number[];
}

const allNeurons = ({ path, length, neurons }: Ensemble): Units => ({
  port: portOf(path, NEURONS),
  list: range(length * neurons),
});

export function preUnits(objects: Objects, { source, columns }: Projection): Units {
  const ensemble = decodedOrigin(objects, source) && neuronsAt(objects, source);
  return ensemble ? allNeurons(ensemble) : { port: source, list: columns };
}

/** The ensemble whose encoders are part of a connection's weights. */
export function encodingEnsemble(objects: Objects, projection: Projection): Ensemble | undefined {
  const { source, post, modulatory, rules } = projection;
  const neural =
    source.port === NEURONS || decodedOrigin(objects, source) || rules?.some(({ learns }) => learns === "encoders");
  return neural && post.port === VALUE && !modulatory ? neuronsAt(objects, post) : undefined;
}

export function postUnits(objects: Objects, projection: Projection): Units {
  const ensemble = encodingEnsemble(objects, projection);
  return ensemble ? allNeurons(ensemble) : { port: projection.post, list: projection.rows };
}

/** The one matrix that stands for a connection, where its weights cannot stay with the ensembles. */
export function materialisedPart({ weights, rules = [], mutable }: Projection): Part | undefined {
  const learned = new Set(rules.map(({ learns }) => learns));
  if (weights || learned.has("weights")) return "weights";
  if (learned.has("decoders")) return "decoders";
  return learned.has("transform") || mutable ? "transform" : undefined;
}

/** Rows and columns, or nothing if the connection has no such part. */
export function shapeOf(objects: Objects, projection: Projection, part: Part): [number, number] | undefined {
  const { rows, columns, post, source } = projection;
  const held = materialisedPart(projection);
  const inputs = preUnits(objects, projection).list.length;
  if (part === "weights") return [postUnits(objects, projection).list.length, inputs];
  const target = post.port === VALUE ? neuronsAt(objects, post) : undefined;
  if (part === "encoders") return target && [target.length * target.neurons, target.dimensions];
  const decoded = decodedOrigin(objects, source);
  if (held === "weights" && (encodingEnsemble(objects, projection) || (decoded && part === "transform")))
    return undefined;
  if (part === "decoders") return decoded || source.port === NEURONS ? [rows.length, inputs] : undefined;
  return held === "decoders" && decoded ? undefined : [rows.length, columns.length];
}

/** How programs and probes name a part of a connection. */
export const partName = (path: string, part: string): string => `${path}.${part}`;
export const interneuronsOf = ({ path }: Pick<Projection, "path">): string => partName(path, "interneurons");
export const biasOf = ({ path }: Pick<Projection, "path">): string => partName(path, "bias");

/** Whether it is more than a linear map between decoded values. */
export const isSpecial = ({ weights, dale, rules, mutable }: Projection): boolean =>
  Boolean(weights ?? dale ?? rules ?? mutable);

/** The ends whose neurons it needs, with the port by which it needs them. */
export function neuronsNeeded({ source, post, weights, dale, rules = [] }: Projection): Port[] {
  const ends = { pre: source.object, post: post.object };
  const forRules = rules.flatMap(({ needs, spiking }) =>
    needs.map((end) => portOf(ends[end], spiking ? SPIKES : NEURONS)),
  );
  return weights || dale ? [portOf(ends.pre, NEURONS), portOf(ends.post, NEURONS), ...forRules] : forRules;
}

/** The ports that steer its rules. */
export const steeringPorts = ({ rules = [] }: Projection): Port[] =>
  rules.flatMap(({ error, modulator, origin }) =>
    [error?.port, modulator?.port, origin].filter((port) => port !== undefined),
  );
