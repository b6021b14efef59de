/** Compiles the spec of a run, or loads its compiled folder. */

import type { CompileOptions } from "../../api/build.ts";
import { type CompiledModel, compile, compileToRun, load } from "../../api/compiled-model.ts";
import { SHAPING_PASSES } from "../../ir/model/identity.ts";
import { optionalPasses } from "../../passes/pipeline.ts";
import type { Checkpoint } from "../../runtime/checkpoint/file.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { type Flags, optionsOf } from "../flags.ts";
import { isA } from "../paths.ts";
import { collectGarbage } from "./garbage.ts";

/** A resumed model must have its synapses where the saved one had them. */
function passesLike({ identity }: Checkpoint, { optimize, disablePass = [] }: Flags): CompileOptions {
  const asked = optimize ? disablePass : [...optionalPasses, ...disablePass];
  return {
    optimize: true,
    disablePasses: [...asked.filter((name) => !SHAPING_PASSES.includes(name)), ...identity.passesOff],
  };
}

export function openModel(
  source: string,
  flags: Flags & { readonly save?: string },
  saved?: Checkpoint,
): Promise<CompiledModel> {
  if (!isA("isDirectory", source)) {
    if (!saved && flags.save === undefined) return compileToRun(source, optionsOf(flags), collectGarbage);
    return compile(source, { ...optionsOf(flags), ...(saved && passesLike(saved, flags)) });
  }
  const { seed, set, dt, mode, disablePass, optimize } = flags;
  const fixed = { seed, set, dt, mode, "disable-pass": disablePass, "no-optimize": optimize ? undefined : true };
  const [flag] = Object.entries(fixed).find(([, value]) => value !== undefined) ?? [];
  if (flag)
    throw new UsageError(
      `--${flag} cannot change a model that is compiled already`,
      "give it to nefc compile, or run the spec",
    );
  return load(source, flags);
}
