import { diagnose } from "../frontend/syntax/diagnose.ts";
import type { Diagnostic } from "../ir/errors.ts";
import type { Model } from "../ir/model.ts";
import { within } from "../ir/problems.ts";
import { brief } from "../ir/words.ts";
import type { Saturation } from "../runtime/ranges.ts";

const written = (radius: readonly number[]): string =>
  new Set(radius).size === 1 ? brief(radius[0]) : `[${radius.map((r) => brief(r)).join(", ")}]`;

/** @param model With none, the warnings name only the compiled model. */
export function saturationWarnings(found: readonly Saturation[], model: Model | undefined, name: string): Diagnostic[] {
  return diagnose(
    found.map(({ ensemble, member, share, radius, needed }) => ({
      severity: "warning",
      place: within(model?.objects.get(ensemble)?.place ?? { source: { file: name } }, "radius"),
      message: `${member === undefined ? "" : `member ${member} of `}ensemble "${ensemble}" is driven beyond its radius of ${written(radius)} for ${Math.round(100 * share)} % of the time`,
      hint: `radius: ${written(needed)} would hold what it received; if it is meant to saturate, give it saturates: true`,
    })),
  );
}
