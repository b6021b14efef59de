import { Build } from "../../api/build.ts";
import { weightsOf } from "../../api/weights.ts";
import { type Inspection, type NamedArrays, UsageError } from "../../index.ts";
import { protectInputs } from "../../io/inputs.ts";
import { locate } from "../../io/locate.ts";
import { npyHeader, requireZipRoom, writeNpz } from "../../io/npz/write.ts";
import { type Sink, writeFiles } from "../../io/sink.ts";
import { total } from "../../support/collections.ts";
import { brief, byteSize, count, listing } from "../../support/diagnostics/format.ts";
import { composed } from "../../support/unicode.ts";
import { type Attribution, attributeError } from "../../tools/inspect/attribute.ts";
import { inspect } from "../../tools/inspect/inspect.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { fileName } from "../paths.ts";
import { sharedNote } from "../shared-note.ts";
import { Status } from "../status.ts";
import { EXIT, print, printJson, sanitise, say, sayDiagnostics, table } from "../terminal.ts";

const MOST_ROWS = 40;

const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;

function section(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const rest = rows.length > MOST_ROWS ? `\n... and ${rows.length - MOST_ROWS} more; --json lists them all` : "";
  return rows.length === 0 ? "" : `\n\n${table([heading, ...rows.slice(0, MOST_ROWS)])}${rest}`;
}

function summaryText(inspection: Inspection): string {
  const { name, neurons, steps, seed, memory_bytes, code_bytes, added_neurons } = inspection;
  const { ensembles, connections, passes, operations } = inspection;
  const added = added_neurons > 0 ? ` and ${added_neurons} added by dale` : "";
  const sizes = `${byteSize(memory_bytes)} of memory, ${byteSize(code_bytes)} of code`;
  const origins = ensembles.flatMap((ensemble) => ensemble.origins);
  return [
    sanitise(`${name}: ${count(neurons, "neuron")}${added}, ${count(steps, "step")}, seed ${seed}; ${sizes}`),
    section(
      ["ensemble", "members", "neurons", "dimensions", "type", "mode", "silent"],
      ensembles.map((each) => [
        each.path,
        `${each.length}`,
        `${each.neurons}`,
        `${each.dimensions}`,
        each.neuron,
        each.mode,
        each.silent === undefined ? "-" : percent(each.silent),
      ]),
    ),
    section(
      ["tuning: auto", "key", "chosen", "why"],
      ensembles.flatMap(({ path, tuning = [] }) =>
        tuning.map(({ key, chosen, reason }) => [path, key, chosen, reason]),
      ),
    ),
    section(
      ["origin", "outputs", "rmse", "function"],
      origins.map((each) => [
        each.path,
        `${each.outputs}`,
        each.rmse === undefined ? "-" : brief(each.rmse, 3),
        each.function.slice(0, 70),
      ]),
    ),
    section(
      ["connection", "form", "why"],
      connections.map((each) => [each.path, each.form, each.reason]),
    ),
    section(
      ["pass", "ms", "what it did"],
      passes.map((pass) => [pass.name, (1000 * pass.seconds).toFixed(1), pass.did]),
    ),
    section(
      ["operations of one step"],
      operations.map((operation) => [operation]),
    ),
  ].join("");
}

function placementText(inspection: Inspection): string {
  const { placement, dispatches_per_step, values_copied_per_step, exchanges_per_step } = inspection;
  if (!placement) return "";
  const rows = placement.map((entry) => [
    `${entry.device}`,
    `${entry.neurons}`,
    byteSize(entry.bytes),
    `${entry.dispatches_per_step}`,
    listing(entry.ensembles, 8),
  ]);
  const table = section(["device", "neurons", "memory", "dispatches", "ensembles"], rows);
  return `${table}\n\ndispatches_per_step ${dispatches_per_step}, values_copied_per_step ${values_copied_per_step}, exchanges_per_step ${exchanges_per_step}`;
}

function writeArrays(path: string, arrays: NamedArrays): void {
  const entries = Object.entries(arrays).map(([name, { shape, data }]) => ({
    name,
    type: "<f8" as const,
    shape,
    parts: [data],
  }));
  const bytes = total(entries, ({ parts }) => parts[0].byteLength);
  requireZipRoom(entries.length, bytes);
  writeFiles(new Map([[path, (sink) => writeNpz(sink, entries)]]));
}

type InspectFlags = Flags & { readonly arrays?: boolean; readonly weights?: string; readonly error?: string };

const REMEDIES = {
  distortion: "distortion: give it more neurons, or encoders and a radius that suit its function",
  noise: "spike noise: give it more neurons, a radius no larger than its input, or a slower synapse after it",
  saturation: "saturation: give it a larger radius",
} as const;

function attributionText({ name, probe, seed, rmse, combined, ensembles, shared }: Attribution): string {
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
  const cause = causes.reduce((a, b) => (first[b] > first[a] ? b : a));
  const advice =
    first.rmse > 0 ? sanitise(`\nthe largest part is that of "${first.path}", mostly ${REMEDIES[cause]}`) : "";
  return `${heading}${ranking}\n\nas independent errors, these would make ${shown(combined)}${advice}${shared.length > 0 ? `\n${sharedNote(shared)}` : ""}`;
}

async function explainError(spec: string, probe: string, flags: InspectFlags): Promise<void> {
  if (flags.arrays || flags.weights !== undefined || flags.output !== undefined)
    throw new UsageError(
      "--error writes no file",
      "leave out --arrays, --weights and -o; --json prints it for programs",
    );
  const status = new Status(flags.quiet);
  const onProgress = (done: number, all: number): void => status.show(`ensemble ${done + 1} of ${all}`);
  const attribution = await attributeError(spec, probe, { ...optionsOf(flags), onProgress }).finally(() =>
    status.clear(),
  );
  if (!flags.quiet) sayDiagnostics(attribution.warnings);
  if (flags.json) printJson(attribution);
  else print(attributionText(attribution));
}

async function writeWeights(spec: string, connection: string, flags: InspectFlags): Promise<void> {
  if (flags.arrays || !/\.npy$/i.test(flags.output ?? ".npy"))
    throw new UsageError("--weights writes one NPY file", "write --weights CONNECTION -o FILE.npy, without --arrays");
  const build = await Build.read(spec, optionsOf(flags));
  if (!flags.quiet) sayDiagnostics(build.warnings);
  const { shape, data } = await weightsOf(build, connection);
  const output = flags.output ?? `out/${fileName(build.model.header.name)}.${fileName(connection)}.npy`;
  const write = (sink: Sink): void => {
    sink.write(npyHeader({ type: "<f8", shape }));
    sink.write(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  };
  writeFiles(new Map([[output, write]]));
  if (flags.json) printJson({ connection, shape, output });
  else if (!flags.quiet) say(sanitise(`wrote ${shape.join(" x ")} weights to ${output}`));
}

async function summarise(spec: string, flags: InspectFlags): Promise<void> {
  if (flags.output !== undefined && !(flags.arrays && /\.npz$/i.test(flags.output)))
    throw new UsageError(
      "inspect writes a file only with --arrays, as NPZ, or with --weights",
      "write --arrays -o FILE.npz",
    );
  const { arrays, ...inspection } = await inspect(spec, { ...optionsOf(flags), arrays: flags.arrays });
  if (!flags.quiet) sayDiagnostics(inspection.warnings);
  const output = arrays && (flags.output ?? `out/${fileName(inspection.name)}.arrays.npz`);
  if (arrays && output) writeArrays(output, arrays);
  if (flags.json) printJson({ ...inspection, output });
  else if (!output) print(summaryText(inspection) + placementText(inspection));
  else if (!flags.quiet) say(sanitise(`wrote ${output}`));
}

export async function inspectCommand(given: string, flags: InspectFlags): Promise<number> {
  protectInputs();
  const spec = locate(given);
  if (flags.error !== undefined) await explainError(spec, composed(flags.error), flags);
  else if (flags.weights !== undefined) await writeWeights(spec, composed(flags.weights), flags);
  else await summarise(spec, flags);
  return EXIT.success;
}
