import { Build } from "../../api/build.ts";
import { openResumed } from "../../api/resumed.ts";
import { learns, weightsOf } from "../../api/weights.ts";
import { type Inspection, type NamedArrays, UsageError } from "../../index.ts";
import { noteInput, protectInputs } from "../../io/inputs.ts";
import { locate } from "../../io/locate.ts";
import { npyHeader, requireZipRoom, writeNpz } from "../../io/npz/write.ts";
import { type Sink, writeFiles } from "../../io/sink.ts";
import { total } from "../../support/collections.ts";
import { brief, byteSize, count, listing } from "../../support/diagnostics/format.ts";
import { composed } from "../../support/unicode.ts";
import { inspect } from "../../tools/inspect/inspect.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { fileName } from "../paths.ts";
import { percent, section } from "../section.ts";
import { EXIT, print, printJson, sanitise, say, sayDiagnostics } from "../terminal.ts";
import { explainError } from "./inspect-error.ts";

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

type InspectFlags = Flags & {
  readonly arrays?: boolean;
  readonly weights?: string;
  readonly error?: string;
  readonly resume?: string;
};

async function writeWeights(spec: string, connection: string, flags: InspectFlags): Promise<void> {
  if (flags.arrays || !/\.npy$/i.test(flags.output ?? ".npy"))
    throw new UsageError("--weights writes one NPY file", "write --weights CONNECTION -o FILE.npy, without --arrays");
  const build = await Build.read(spec, optionsOf(flags));
  if (!flags.quiet) sayDiagnostics(build.warnings);
  const { shape, data } = await weightsOf(build, connection, await openResumed(build.model, flags));
  const first = flags.resume === undefined && learns(build, connection);
  const output = flags.output ?? `out/${fileName(build.model.header.name)}.${fileName(connection)}.npy`;
  const write = (sink: Sink): void => {
    sink.write(npyHeader({ type: "<f8", shape }));
    sink.write(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  };
  writeFiles(new Map([[output, write]]));
  if (flags.json) printJson({ connection, shape, output, ...(first && { first_weights: true }) });
  else if (!flags.quiet) say(sanitise(`wrote ${shape.join(" x ")} weights to ${output}`));
  if (first && !flags.quiet)
    say(
      sanitise(
        `note: "${connection}" learns, and these are its first weights; for the learned ones, write a checkpoint with nefc run --save FILE, and add --resume FILE`,
      ),
    );
}

async function summarise(spec: string, flags: InspectFlags): Promise<void> {
  if (flags.output !== undefined && !(flags.arrays && /\.npz$/i.test(flags.output)))
    throw new UsageError(
      "inspect writes a file only with --arrays, as NPZ, or with --weights",
      "write --arrays -o FILE.npz",
    );
  const { arrays, ...inspection } = await inspect(spec, {
    ...optionsOf(flags),
    arrays: flags.arrays,
    resume: flags.resume,
  });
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
  if (flags.resume !== undefined) noteInput(flags.resume);
  if (flags.resume !== undefined && flags.error !== undefined)
    throw new UsageError(
      "--error runs the model from its start",
      "leave out --resume; start_from loads learned weights",
    );
  if (flags.error !== undefined) await explainError(spec, composed(flags.error), flags);
  else if (flags.weights !== undefined) await writeWeights(spec, composed(flags.weights), flags);
  else await summarise(spec, flags);
  return EXIT.success;
}
