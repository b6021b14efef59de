/** Defines what a network's expressions can name: its params, and its vocabularies with their vectors. */

import { drawPointer } from "../../../numerics/sampling/pointers.ts";
import { brief, count } from "../../../support/diagnostics/format.ts";
import { LIMITS } from "../../../support/diagnostics/limits.ts";
import { type Place, reject, within } from "../../../support/diagnostics/problems.ts";
import { suggest, typographyHint } from "../../../support/diagnostics/suggest.ts";
import { type StreamKey, subKey } from "../../../support/random-stream.ts";
import type { Cursor } from "../../cursor.ts";
import { isIdentifier } from "../../expression/syntax.ts";
import { type Tensor, tensorOf } from "../../expression/tensor.ts";
import type * as Spec from "../../generated/spec.ts";
import { readRows } from "../matrices.ts";
import { requireAtMost } from "../sizes.ts";
import { numberOr, readConstant, readWhole } from "../values.ts";

export type Body = Cursor<Spec.Network>;

/** A number, a vector or a matrix. `true` is 1, and `false` is 0. */
export function readParam(written: Cursor<Spec.Param>): Tensor {
  if (typeof written.value === "boolean") return tensorOf([+written.value]);
  const cursor = written as Cursor<Spec.Numbers>;
  if (!cursor.isList) return readConstant(cursor.scalar());
  const { values, columns, flat, pointer } = readRows(cursor);
  return tensorOf(values, { columns: flat ? undefined : columns, pointerRows: pointer });
}

function define(body: Body, name: string, place: Place, evaluate: () => Tensor, point?: "key"): void {
  const { params } = body.scope;
  if (!isIdentifier(name))
    reject(
      place,
      `an expression cannot use the name "${name}"`,
      typographyHint(name) ?? 'use only letters, digits and "_"',
      point,
    );
  if (params.has(name))
    reject(
      place,
      `the name "${name}" is taken`,
      "params, vocabularies and their vectors share their names; rename one",
      point,
    );
  params.define(name, place, evaluate);
}

const LOOSENING = 1.1;

/** Each vector has its own random stream and avoids only those before it, so appending a name changes no other vector. */
function drawVocabulary(cursor: Cursor<Spec.Vocabulary>, names: readonly string[], key: StreamKey): Float64Array[] {
  const size = readWhole(cursor.need("dimensions", "say how long its vectors are"), { atLeast: 2, atMost: 100_000 });
  requireAtMost(cursor, size * names.length, LIMITS.vocabularyValues, "value", "use fewer names or dimensions");
  const given = cursor.get("max_similarity");
  const wanted = numberOr(given, 0.1, { atLeast: 0, atMost: 1 });
  const unitary = cursor.get("unitary");
  const listed = unitary?.isList ? unitary.items().map((item) => item as Cursor<string>) : [];
  for (const item of listed)
    if (!names.includes(item.value))
      item.reject(`"${item.value}" is not in the vocabulary`, suggest(item.value, names, "names"));
  const smooth = cursor.get("smooth_powers")?.value;
  if (smooth && !unitary?.value) cursor.forbid(["smooth_powers"], 'needs "unitary"');
  const vectors: Float64Array[] = [];
  const tooLike = (name: string, bound: number): string =>
    `no vector for "${name}" has a similarity within ${bound} of the ${count(vectors.length, "one", "others")} before it, in ${size} dimensions`;
  let bound = wanted;
  let firstMiss: string | undefined;
  for (const name of names) {
    const isUnitary = unitary?.value === true || listed.some(({ value }) => value === name);
    const draw = () => drawPointer(subKey(key, name), size, isUnitary && (smooth ? "smooth" : true), vectors, bound);
    let vector = draw();
    for (; !vector; vector = draw()) {
      given?.reject(tooLike(name, bound), "raise dimensions or max_similarity");
      firstMiss ??= tooLike(name, bound);
      // The bound stays loosened, since a search that fails takes far longer than one that succeeds.
      bound = Math.min(1, LOOSENING * bound);
    }
    vectors.push(vector);
  }
  if (firstMiss)
    cursor.scope.problems.warn(
      cursor.place,
      `${firstMiss}, so from there on the vectors are the best that were found, with similarities up to ${brief(bound, 2)}`,
      `raise dimensions, or accept that with max_similarity: ${Math.min(1, Math.ceil(100 * bound + 1) / 100)}`,
    );
  return vectors;
}

function defineVocabulary(body: Body, name: string, cursor: Cursor<Spec.Vocabulary>, root: () => StreamKey): void {
  const list = cursor.need("names", "list its names, as in names: [RED, BLUE]");
  if (list.length === 0) list.reject("the vocabulary has no names", "list at least one");
  const entries = list.items().map((item) => item as Cursor<string>);
  const names = entries.map(({ value }) => value);
  const matrix = (): Tensor => {
    const vectors = drawVocabulary(cursor, names, subKey(root(), `vocabulary#${name}`));
    const values = vectors.flatMap((vector) => [...vector]);
    return tensorOf(values, { columns: vectors[0].length, pointerRows: true });
  };
  define(body, name, cursor.place, matrix, "key");
  for (const [k, item] of entries.entries()) {
    define(body, item.value, item.place, () => {
      const { items, columns = 0 } = body.scope.params.get(name) as Tensor;
      return { items: items.slice(k * columns, (k + 1) * columns), pointer: true };
    });
  }
  body.scope.vocabularies.set(name, names);
}

/** A value that is put in place of a param's own, from `--set` or from `with`. */
export interface ParamOverride {
  readonly name: string;
  readonly place: Place;
  value(): Tensor;
}

/** @param root The stream of the spec's seed, which may itself be a param. */
export function defineConstants(body: Body, overrides: readonly ParamOverride[], root: () => StreamKey): void {
  const { params, problems } = body.scope;
  const own = body.get("params");
  const vocabularies = body.get("vocabularies");
  for (const name of own?.keys() ?? []) {
    const map = own as NonNullable<typeof own>;
    problems.attempt(() => define(body, name, within(map.place, name), () => readParam(map.need(name)), "key"));
  }
  for (const { name, place, value } of overrides) {
    if (params.has(name)) params.define(name, place, value);
    else problems.error(place, `there is no param "${name}" to set`, suggest(name, params.own(), "params"), "key");
  }
  for (const name of vocabularies?.keys() ?? [])
    problems.attempt(() => vocabularies && defineVocabulary(body, name, vocabularies.need(name), root));
  for (const name of params.own()) problems.attempt(() => params.get(name));
}
