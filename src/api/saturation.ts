import { diagnose } from "../frontend/syntax/diagnose.ts";
import type { Saturation } from "../runtime/ranges.ts";
import type { Diagnostic } from "../support/diagnostics/errors.ts";
import { brief } from "../support/diagnostics/format.ts";
import { type Place, within } from "../support/diagnostics/problems.ts";

const written = (radius: readonly number[]): string =>
  new Set(radius).size === 1 ? brief(radius[0]) : `[${radius.map((r) => brief(r)).join(", ")}]`;

/** A model, or only the places of its ensembles. */
export interface WithPlaces {
  readonly objects: ReadonlyMap<string, { readonly place: Place }>;
}

/** @param model Without it, the warnings name the compiled model, and no place in the spec. */
export function saturationWarnings(
  found: readonly Saturation[],
  model: WithPlaces | undefined,
  name: string,
): Diagnostic[] {
  return diagnose(
    found.map(({ ensemble, member, share, radius, needed }) => ({
      severity: "warning",
      place: within(model?.objects.get(ensemble)?.place ?? { source: { file: name } }, "radius"),
      message: `${member === undefined ? "" : `member ${member} of `}ensemble "${ensemble}" is driven beyond its radius of ${written(radius)} for ${Math.round(100 * share)} % of the time`,
      hint: `radius: ${written(needed)} would hold what it received; if it is meant to saturate, give it saturates: true`,
    })),
  );
}
