import { diagnose } from "../frontend/syntax/diagnose.ts";
import { generatedFrom, type Use, useOf } from "../frontend/syntax/standard-parts.ts";
import { roundedUp, type Saturation } from "../runtime/ranges.ts";
import { groupBy } from "../support/collections.ts";
import type { Diagnostic } from "../support/diagnostics/errors.ts";
import { brief } from "../support/diagnostics/format.ts";
import { type Place, type Problem, within } from "../support/diagnostics/problems.ts";

const written = (radius: readonly number[]): string =>
  new Set(radius).size === 1 ? brief(radius[0]) : `[${radius.map((r) => brief(r)).join(", ")}]`;

/** A model, or only the places of its ensembles. */
export interface WithPlaces {
  readonly objects: ReadonlyMap<string, { readonly place: Place }>;
}

const excess = ({ radius, needed }: Saturation): number => Math.max(...needed.map((each, k) => each / radius[k]));

/** In the standard library, a radius is in proportion to the param `radius`, or else to the only one that sets it. */
function hintAt({ part, keys }: Use, found: Saturation): string {
  const key = keys.length === 1 ? keys[0] : keys.find((each) => each === "radius");
  const value = key && part.numbers[key];
  const remedy = value
    ? `with: { ${key}: ${brief(roundedUp(value * excess(found)))} }, in place of ${brief(value)}, would hold what it received`
    : `${part.name} takes a smaller input, so scale that down`;
  return `${remedy}; if it is meant to saturate, write with: { saturates: true }`;
}

/** @param radius The factor on the ranges of a rule or a value. The parts that select a rule have none. */
function hintForRule(radius: number | undefined, found: Saturation): string {
  if (radius === undefined) return 'scale each "if" so that it stays between -1 and 1';
  const key = `radius: ${brief(roundedUp(radius * excess(found)))}`;
  return `its signals are longer than the compiler expects; scale them down, or write ${key} beside "rules" or "value"`;
}

/** @param model Without it, the warnings name the compiled model, and no place in the spec. */
export function saturationWarnings(
  found: readonly Saturation[],
  model: WithPlaces | undefined,
  name: string,
): Diagnostic[] {
  const located = found.map((each) => {
    const place = within(model?.objects.get(each.ensemble)?.place ?? { source: { file: name } }, "radius");
    return { each, place, use: useOf(place), rule: generatedFrom(place) };
  });
  // A standard part or a rule gets one warning, for its ensemble that is farthest out.
  const groups = groupBy(located, ({ each, use, rule }) => rule ?? use?.part ?? each).values();
  return diagnose(
    [...groups].map((group): Problem => {
      const { each, place, use, rule } = group.reduce((a, b) => (excess(b.each) > excess(a.each) ? b : a));
      const { ensemble, member, share, radius, needed } = each;
      return {
        severity: "warning",
        place: use?.place ?? place,
        message: `${member === undefined ? "" : `member ${member} of `}ensemble "${ensemble}" is driven beyond its radius of ${written(radius)} for ${Math.round(100 * share)} % of the time`,
        hint: rule
          ? hintForRule(rule.radius, each)
          : use
            ? hintAt(use, each)
            : `radius: ${written(needed)} would hold what it received; if it is meant to saturate, give it saturates: true`,
      };
    }),
  );
}
