/**
 * BiasOrigin sign-uniform expansion, as Nengo 1.4 calls it: gives all the weights of a connection with `dale` one sign.
 * It adds a bias origin to pre, and a path through inhibitory interneurons that cancels the bias at post. Each member
 * of pre has its own bias function and interneurons. `nef/synapses/dale.ts` has the mathematics and the symbols.
 */

import {
  asMatrix,
  identity,
  joinMatrices,
  type Matrix,
  range,
  reindex,
  routing,
  type SparseMatrix,
  type Table,
  tableOf,
  toDense,
} from "../../../ir/matrix.ts";
import { type Dale, type Port, type Term, VALUE } from "../../../ir/model/connection.ts";
import type { Origin } from "../../../ir/model/model.ts";
import { portOf } from "../../../ir/model/ports.ts";
import { biasOf, interneuronsOf } from "../../../ir/model/projection.ts";
import { activitiesAt } from "../../../nef/decoding/responses.ts";
import { evaluationPoints } from "../../../nef/decoding/sampling.ts";
import { type BiasPath, biasPath, interneuronsFor, RESERVE, RESERVE_ORIGIN } from "../../../nef/synapses/dale.ts";
import { reject } from "../../../support/diagnostics/problems.ts";
import { type Editor, selectElements, stridedSlice, times } from "../../editor.ts";
import type { Context } from "../../pass.ts";
import { rejectSilence } from "../../solve/origins.ts";
import { solveCached } from "../../solve/solve-cache.ts";
import { encoderMatrix, type Factors } from "./factors.ts";

/** Roughly how long `optimize` takes per neuron and evaluation point. */
const DESCENT_NANOSECONDS = 1000;

/** The rows that one member of the source reaches, and their weights from its neurons. */
function weightsFrom(
  factors: Factors,
  encoders: Matrix | undefined,
  rewritten: Table | undefined,
  member: number,
  neurons: number,
): { rows: readonly number[]; table: Table } {
  const own = stridedSlice(member * neurons, neurons);
  const decoders = rewritten ? asMatrix(rewritten) : factors.decoders(member);
  const columns = !rewritten && factors.origin ? decoders : times(decoders, routing(own, own));
  const { row, column, values } = toDense(times(rewritten ? undefined : encoders, columns));
  const local: Matrix = { form: "dense", row: range(row.length), column: column.map((n) => n - own[0]), values };
  return { rows: row, table: tableOf(local, row.length, neurons) };
}

/** Calls `biasPath`, through the cache if it runs a gradient descent. */
async function solveBiasPath(
  context: Context,
  weights: Table,
  activities: Table,
  { sign, optimize }: Dale,
  reachesSilence: boolean,
): Promise<BiasPath> {
  const inputs: Parameters<typeof biasPath> = [weights, activities, { sign, optimize }, reachesSilence];
  const packed = await solveCached(
    context,
    optimize ? DESCENT_NANOSECONDS * activities.values.length : 0,
    ["bias path", inputs],
    async () => {
      const { low, width, decoders, encoders } = biasPath(...inputs);
      return Float64Array.from([low, width, ...decoders, ...encoders]);
    },
  );
  const split = 2 + weights.columns;
  return { low: packed[0], width: packed[1], decoders: packed.subarray(2, split), encoders: packed.subarray(split) };
}

/** For probes: what is added to the weights from pre to post, the weights onto the interneurons, and those from them. */
export type BiasMatrices = Record<"added" | "bias" | "interneurons", () => Table>;

/**
 * @param rewritten The neuron-to-neuron weights, if they are not just the product of the factors.
 * @param solved Looks up an origin with its decoders.
 */
export async function addBiasPath(
  editor: Editor,
  factors: Factors,
  written: Dale,
  rewritten: Table | undefined,
  solved: (port: Port) => Origin | undefined,
  { looped, driven }: { looped: boolean; driven: boolean },
  context: Context,
): Promise<BiasMatrices> {
  const { projection, pre, post } = factors;
  const source = editor.ensemble(pre.port.object);
  const pool = editor.ensemble(interneuronsOf(projection));
  const encoders = factors.encoders();
  const members = range(source.length);
  const owner = { label: projection.label, place: written.place };
  const dale = looped ? { ...written, ...written.onLoop } : written;
  // On an excitatory loop, inhibition that never fell to zero would silence the source permanently.
  const reachesSilence = driven || Boolean(source.kill ?? source.neuron.curve.adapted) || (looped && dale.sign === 1);
  const paths: (BiasPath & { rows: readonly number[] })[] = [];
  for (const [k, member] of source.members.entries()) {
    const { rows, table } = weightsFrom(factors, encoders, rewritten, k, source.neurons);
    const activities = activitiesAt(source, member, evaluationPoints(source, member));
    if (!activities.values.every((rate) => rate >= 0))
      reject(
        dale.place,
        `the neurons of ${source.label} have negative rates, so no weight has one effect`,
        "use a neuron type whose rate is never below 0",
      );
    if (activities.values.every((rate) => rate === 0)) rejectSilence(source);
    paths.push({ rows, ...(await solveBiasPath(context, table, activities, dale, reachesSilence)) });
  }
  const diagonal = (value: (path: BiasPath) => number): SparseMatrix => ({
    ...identity(source.length),
    values: paths.map(value),
  });
  const offsets = (name: string, value: (path: BiasPath) => number): Term =>
    editor.constant(owner, `${projection.path}#${name}`, paths.map(value));

  const f = portOf(biasOf(projection));
  const biasDecoders = paths.map(({ decoders }) => decoders);
  const decoded = editor.addOrigin(source.path, `#bias of ${projection.path}`, 1, biasDecoders, dale.place);
  editor.link(owner, [selectElements(decoded, members)], f);
  // `rest` is the value of f at z = 0. It is subtracted before the synapses, so that all of them start at rest.
  const { offset } = interneuronsFor(dale.sign);
  const rest = ({ low, width }: BiasPath): number => low + offset * width;
  const inward = [
    { source: f, matrix: diagonal(({ width }) => 1 / width) },
    offsets("inward", (path) => -rest(path) / path.width),
  ];
  editor.link(owner, inward, portOf(pool.path), dale.toInterneurons);

  const b = joinMatrices(
    paths.map(({ rows, encoders: values }, k) => ({ form: "dense", row: rows, column: [k], values })),
  );
  const inlet = editor.encodeWith(post.port.object, `#bias of ${projection.path}`, reindex(b, post.list));
  const sent = (terms: readonly Term[]): Term[] =>
    terms.map((term) => ({ source: term.source, matrix: times(inlet.matrix, term.matrix) }));
  const cancelling = [VALUE, RESERVE_ORIGIN].map((origin) => ({
    source: portOf(pool.path, origin),
    matrix: diagonal(({ width }) => -width),
  }));
  const direct = sent([selectElements(f, members), offsets("rest", (path) => -rest(path))]);
  editor.link(owner, direct, inlet.post, dale.smoothing ?? projection.synapse);
  const outward = sent([...cancelling, offsets("outward", ({ width }) => offset * width)]);
  editor.link(owner, outward, inlet.post, dale.fromInterneurons);

  const perMember = (size: number, values: (path: BiasPath, member: number) => Float64Array): Matrix =>
    joinMatrices(
      paths.map((path, k) => ({
        form: "dense",
        row: [k],
        column: stridedSlice(k * size, size),
        values: values(path, k),
      })),
    );
  const interneurons = pool.length * pool.neurons;
  const p = perMember(source.neurons, ({ decoders }) => decoders);
  const inhibition = ({ width }: BiasPath, k: number): Float64Array =>
    (solved(portOf(pool.path))?.decoders?.[k] ?? new Float64Array(0)).map(
      (value, n) => -width * (n < RESERVE.neurons ? RESERVE.decoder : value),
    );
  return {
    added: () => tableOf(times(b, p), post.list.length, pre.list.length),
    bias: () => tableOf(times(encoderMatrix(pool), times(inward[0].matrix, p)), interneurons, pre.list.length),
    interneurons: () => tableOf(times(b, perMember(pool.neurons, inhibition)), post.list.length, interneurons),
  };
}
