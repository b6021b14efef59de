/** The vocabularies that panels can use, and the vectors that a user types in their words. */

import type { Build } from "../../../api/build.ts";
import { Cursor } from "../../../frontend/cursor.ts";
import { readNumbers } from "../../../frontend/readers/values.ts";
import { count } from "../../../support/diagnostics/format.ts";
import { Problems } from "../../../support/diagnostics/problems.ts";
import { suggest } from "../../../support/diagnostics/suggest.ts";
import { objectAt, refuse } from "./targets.ts";

/** By their paths: the vocabularies of the spec and of its networks, each as a cursor in its own scope. */
export function vocabulariesOf({ written }: Build): Map<string, Cursor<string>> {
  return new Map(
    written.networks.flatMap(({ body, names }) =>
      (body.get("vocabularies")?.keys() ?? []).map(
        (name) => [names.prefix + name, new Cursor(name, body.scope, body, "vocabulary")] as const,
      ),
    ),
  );
}

export const vocabulariesOfSize = (build: Build, size: number): string[] =>
  [...vocabulariesOf(build)].flatMap(([path, { scope, value }]) =>
    scope.params.get(value)?.columns === size ? [path] : [],
  );

/** The vocabulary with this path, or else the first of this size. */
export function vocabularyFor(build: Build, size: number, name = vocabulariesOfSize(build, size).at(0)) {
  if (name === undefined)
    return refuse(build, `no vocabulary has ${count(size, "dimension")}`, "add one under vocabularies");
  const known = vocabulariesOf(build);
  return (
    known.get(name) ?? refuse(build, `there is no vocabulary "${name}"`, suggest(name, known.keys(), "vocabularies"))
  );
}

/** An input that can take an expression, with the vocabulary in whose scope that is read. */
export function typedInput(build: Build, target: string, vocabulary?: string) {
  const { object } = objectAt(build, target);
  if (object.kind !== "input") return refuse(build, `${object.label} cannot take an expression`, "name an input");
  const { size } = object.signal;
  const cursor = vocabularyFor(build, size, vocabulary);
  if (cursor.scope.params.get(cursor.value)?.columns !== size)
    refuse(build, `the vocabulary does not have ${count(size, "dimension")}`, "name one of the input's size");
  // An expression may use any vocabulary in that scope.
  const { vocabularies } = cursor.scope;
  const names = vocabulary === undefined ? vocabulariesOfSize(build, size) : [];
  const words = new Set([cursor.value, ...names].flatMap((name) => vocabularies.get(name) ?? []));
  return { size, cursor, words: [...words] };
}

/** The value of an expression for an input. As in a spec, 0 is the vector of zeros. */
export function typedVector(build: Build, target: string, text: string, vocabulary?: string): number[] {
  const { size, cursor, words } = typedInput(build, target, vocabulary);
  const scope = { ...cursor.scope, problems: new Problems() };
  const values = readNumbers(new Cursor(text.normalize(), scope, cursor.parent, "the expression"));
  if (values.length === 1 && values[0] === 0) return new Array(size).fill(0);
  if (values.length !== size)
    refuse(
      build,
      `this gives ${count(values.length, "number")}, but the input has ${size}`,
      `write a vector, such as ${words[0]}`,
    );
  if (!values.every((value) => Number.isFinite(Math.fround(value))))
    refuse(build, "this is too large for 32-bit numbers", "scale it down");
  return values;
}
