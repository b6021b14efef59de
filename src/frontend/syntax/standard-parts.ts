/** Moves a problem inside a `std` part to the user's `use`, and finds the keys of `with` that reach it. */

import { cached } from "../../support/collections.ts";
import { type Place, type Problem, type Source, within } from "../../support/diagnostics/problems.ts";
import { keysOf, nodeAt, type Outline, outline } from "./positions.ts";

const outlines = new Map<string, Outline | undefined>();

function namesIn(node: Outline | undefined): string[] {
  if (!node?.children) return node?.text?.match(/[A-Za-z_]\w*/g) ?? [];
  return [...node.children.values()].flatMap(({ value }) => namesIn(value));
}

/** The params that a value of a part uses. One that `with` leaves out stands for those that its own default uses. */
function paramsAt(source: Source, keys: readonly (string | number)[]): string[] {
  const { text = "", standard } = source;
  const root = cached(outlines, text, () => outline(text).root);
  const path = keys.map(String);
  const inherited =
    path[0] === "ensembles" && path.length === 3 ? nodeAt(root, ["defaults", "ensemble", path[2]]) : undefined;
  const used = namesIn(nodeAt(root, path) ?? inherited).filter((name) => nodeAt(root, ["params", name]));
  const traced = used.flatMap((name) => {
    const others = standard?.given.includes(name) ? [] : paramsAt(source, ["params", name]);
    return others.length > 0 ? others : [name];
  });
  return [...new Set(traced)];
}

export interface Use {
  /** The part as the user named it, such as `std/product`. */
  readonly part: NonNullable<Source["standard"]>;
  /** The key of `with`, if the user gave the only one that matters, and otherwise the `use`. */
  readonly place: Place;
  readonly keys: readonly string[];
}

/** The user's own `use` that leads to a place in the standard library, through any parts that use others. */
export function useOf(place: Place): Use | undefined {
  const follow = (source: Source, keys: readonly string[]): Use | undefined => {
    const { standard, usedAt } = source;
    if (!standard || !usedAt?.parent) return undefined;
    const given = within(usedAt.parent, "with");
    if (usedAt.source.standard) {
      const outer = keys.flatMap((key) => paramsAt(usedAt.source, [...keysOf(given), key]));
      return follow(usedAt.source, [...new Set(outer)]);
    }
    const isGiven = keys.length === 1 && standard.given.includes(keys[0]);
    return { part: standard, keys, place: isGiven ? within(given, keys[0]) : usedAt };
  };
  return place.source.standard && follow(place.source, paramsAt(place.source, keysOf(place)));
}

/** What the user wrote, if the compiler has generated this place or uses its file in what it has generated. */
export const generatedFrom = ({ source }: Place): Source["generated"] =>
  source.generated ?? (source.usedAt && generatedFrom(source.usedAt));

export function atUse(problem: Problem): Problem {
  const generated = generatedFrom(problem.place);
  if (generated) return { ...problem, place: generated.place, point: undefined };
  const use = useOf(problem.place);
  if (!use) return problem;
  const { part, keys, place } = use;
  const remedy =
    keys.length > 0
      ? `that follows from ${keys.join(" and ")}, which "with" sets`
      : 'no key of "with" sets that, but "defaults" can set how its neurons work';
  return { ...problem, place, point: undefined, hint: `${problem.hint}; in ${part.name}, ${remedy}` };
}
