import { Build } from "../../api/build.ts";
import { compile } from "../../api/compiled-model.ts";
import { codeListing } from "../../backends/listing.ts";
import { targetOf } from "../../backends/target.ts";
import { UsageError } from "../../index.ts";
import { protectInputs } from "../../io/inputs.ts";
import { locate } from "../../io/locate.ts";
import { writeFiles } from "../../io/sink.ts";
import { printDot } from "../../ir/model/print-dot.ts";
import { printModel, printPlan } from "../../ir/print.ts";
import { count } from "../../support/diagnostics/format.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { fileName } from "../paths.ts";
import { EXIT, print, printJson, sanitise, say, sayDiagnostics } from "../terminal.ts";

type CompileFlags = Flags & { readonly emit?: "graph" | "dot" | "plan" | "code" };

async function emit(spec: string, flags: CompileFlags): Promise<void> {
  const build = await Build.read(spec, optionsOf(flags));
  if (!flags.quiet) sayDiagnostics(build.warnings);
  const show = async (): Promise<string> => {
    if (flags.emit === "dot") return printDot(build.model);
    if (flags.emit === "graph") return sanitise(printModel(await build.optimise()));
    const plan = await build.plan();
    return flags.emit === "plan" ? sanitise(printPlan(plan)) : codeListing(plan, targetOf(flags.backend));
  };
  const text = await show();
  if (flags.output) writeFiles(new Map([[flags.output, (sink) => sink.write(Buffer.from(`${text}\n`))]]));
  if (flags.json) printJson({ name: build.model.header.name, stage: flags.emit, text });
  else if (!flags.output) print(text);
}

export async function compileCommand(given: string, flags: CompileFlags): Promise<number> {
  protectInputs();
  const spec = locate(given);
  if (flags.trial !== undefined)
    throw new UsageError("a compiled model has no trial of its own", "give --trial to nefc run, or trial to start()");
  if (flags.emit) {
    await emit(spec, flags);
    return EXIT.success;
  }
  const model = await compile(spec, optionsOf(flags));
  if (!flags.quiet) sayDiagnostics(model.warnings);
  const { name, seed, neurons } = model;
  const output = flags.output ?? `out/${fileName(name)}`;
  const files = await model.save(output, { backend: flags.backend });
  if (flags.json) printJson({ name, seed, neurons, backend: targetOf(flags.backend).name, output, files });
  else if (!flags.quiet)
    say(sanitise(`${name}: ${count(neurons, "neuron")}, seed ${seed}\nwrote ${files.join(", ")} in ${output}`));
  return EXIT.success;
}
