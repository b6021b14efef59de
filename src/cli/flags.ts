/** The flags that commands share. */

import { type Command, InvalidArgumentError } from "commander";
import type { CompileOptions } from "../api/build.ts";
import type { StartOptions } from "../backends/options.ts";
import type { CheckOptions } from "../tools/check/check.ts";

/** Most flags have the name of the library's option. */
export interface Flags extends Omit<CompileOptions & StartOptions, "disablePasses"> {
  readonly disablePass?: string[];
  readonly quiet?: boolean;
  readonly json?: boolean;
  readonly output?: string;
}

export function number(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("It must be a number.");
  return Number(text);
}

/** Collects a flag that may be repeated. */
export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

function assignment(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  return { ...earlier, [text.slice(0, equals).trim()]: text.slice(equals + 1) };
}

export const withSharedFlags = (command: Command): Command =>
  command
    .option("--allow-modules", "let modules run their code")
    .option("--seed <n>", "the root of all randomness", number)
    .option("--trial <n>", "the same neurons with other noise and initial states", number)
    .option("--set <name=value>", "override a param; may be repeated", assignment)
    .option("--time <seconds>", "how long to simulate", number)
    .option("--dt <seconds>", "the step", number)
    .option("--mode <mode>", "spike, rate, direct or express, for every ensemble")
    .option("--backend <name>", "cpu (WASM SIMD; the default), webgpu or reference (plain JavaScript, 64-bit)")
    .option("--devices <list>", "with webgpu: the adapters to spread the model over, such as 0,1", (text) =>
      text.split(",").map(number),
    )
    .option("--threads <n>", "the most threads to use (default: the cores available)", number)
    .option("--no-cache", "solve everything anew, and neither read nor write the cache")
    .option("--disable-pass <name>", "leave out an optimising pass; may be repeated", repeated)
    .option("--no-optimize", "leave out every optimising pass")
    .option("--quiet", "print only errors and what was asked for")
    .option("--json", "print the result as one JSON object");

export function optionsOf({ disablePass: disablePasses, ...flags }: Flags): CheckOptions {
  const { seed, trial, set, time, dt, mode, backend, threads, devices, optimize, cache, allowModules } = flags;
  return { seed, trial, set, time, dt, mode, backend, threads, devices, optimize, cache, allowModules, disablePasses };
}
