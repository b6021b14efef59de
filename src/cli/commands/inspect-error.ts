/** `nefc inspect --error`. */

import { UsageError } from "../../support/diagnostics/errors.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { type Attribution, attributeError } from "../../tools/inspect/attribute.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { percent, section } from "../section.ts";
import { sharedNote } from "../shared-note.ts";
import { Status } from "../status.ts";
import { print, printJson, sanitise, sayDiagnostics } from "../terminal.ts";

type ErrorFlags = Flags & { readonly arrays?: boolean; readonly weights?: string };

const REMEDIES = {
  distortion: "distortion: give it more neurons, or encoders and a radius that suit its function",
  noise: "spike noise: give it more neurons, a radius no larger than its input, or a slower synapse after it",
  saturation: "saturation: give it a larger radius",
} as const;

const DALE_REMEDIES = {
  distortion: "distortion: give it more interneurons, or synapses to and from them that together match its own",
  noise: "spike noise: give it more interneurons, or a slower synapse",
} as const;

function attributionText({ name, probe, seed, rmse, combined, ensembles, dale, shared }: Attribution): string {
  const heading = sanitise(`${name}: probe "${probe}" is off its ideal by an rmse of ${brief(rmse, 3)} (seed ${seed})`);
  const [first] = ensembles;
  if (!first) return `${heading}\nit depends on no neurons`;
  const causes = ["distortion", "noise", "saturation"] as const;
  // A part below 1e-5 of the largest error is only rounding.
  const shown = (value: number): string => (value < 1e-5 * first.rmse ? "0" : brief(value, 3));
  const ranking = section(
    ["ensemble", "share", "rmse", "distortion", "spike noise", "saturation"],
    ensembles.map((each) => [
      each.path,
      percent(each.share),
      shown(each.rmse),
      ...causes.map((cause) => shown(each[cause])),
    ]),
  );
  const signed = section(
    ["dale on", "share", "rmse", "distortion", "spike noise", "lag"],
    dale.map(({ path, share, rmse, distortion, noise, lag }) => [
      path,
      percent(share),
      ...[rmse, distortion, noise].map(shown),
      lag === null ? "-" : `${brief(1000 * lag, 2)} ms`,
    ]),
  );
  const cause = causes.reduce((a, b) => (first[b] > first[a] ? b : a));
  const largest =
    dale[0]?.rmse > first.rmse
      ? `dale on "${dale[0].path}", mostly ${DALE_REMEDIES[dale[0].noise > dale[0].distortion ? "noise" : "distortion"]}`
      : first.rmse > 0 && `"${first.path}", mostly ${REMEDIES[cause]}`;
  const advice = largest ? sanitise(`\nthe largest part is that of ${largest}`) : "";
  return `${heading}${ranking}${signed}\n\nas independent errors, these would make ${shown(combined)}${advice}${shared.length > 0 ? `\n${sharedNote(shared)}` : ""}`;
}

export async function explainError(spec: string, probe: string, flags: ErrorFlags): Promise<void> {
  if (flags.arrays || flags.weights !== undefined || flags.output !== undefined)
    throw new UsageError(
      "--error writes no file",
      "leave out --arrays, --weights and -o; --json prints it for programs",
    );
  const status = new Status(flags.quiet);
  const onProgress = (done: number, all: number): void => status.show(`part ${done + 1} of ${all}`);
  const attribution = await attributeError(spec, probe, { ...optionsOf(flags), onProgress }).finally(() =>
    status.clear(),
  );
  if (!flags.quiet) sayDiagnostics(attribution.warnings);
  if (flags.json) printJson(attribution);
  else print(attributionText(attribution));
}
