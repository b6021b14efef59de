/** Runs nefc and Nengo, each in a fresh process. */

import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));
export const scratch = join(root, "out", "bench");
export const cli = join(root, "dist", "cli.js");
mkdirSync(scratch, { recursive: true });

export interface Run {
  readonly neurons: number;
  readonly steps: number;
  readonly compile_seconds: number;
  readonly run_seconds: number;
  readonly peak_mb: number;
}

export const output = (command: string, args: readonly string[], env = process.env): string =>
  execFileSync(command, args, { env, encoding: "utf8", maxBuffer: 2 ** 30, stdio: ["ignore", "pipe", "inherit"] });

export const model = (name: string): string => join(root, "bench", "models", `${name}.yaml`);

export function writeSpec(name: string, text: string | Uint8Array, extension = "json"): string {
  const path = join(scratch, `${name}.${extension}`);
  writeFileSync(path, text);
  return path;
}

export const tangle = (ensembles: number): string =>
  writeSpec(
    `tangle-${ensembles}`,
    output(process.execPath, [join(root, "bench", "models", "tangle.mjs"), `${ensembles}`]),
  );

/** Runs the variants in turn, again and again, so that a slow spell of the machine falls on all. */
export function alternate<T>(rounds: number, ...variants: (() => T)[]): T[][] {
  const results = variants.map((): T[] => []);
  for (let round = 0; round < rounds; round++)
    for (const [k, variant] of variants.entries()) results[k].push(variant());
  return results;
}

/** @param program Node's own arguments, up to the path of the command line. No others reach it, so its heap is the default. */
export function runNefc(args: readonly string[], program = [cli]): Run {
  const { NODE_OPTIONS, ...env } = process.env;
  const flags = ["--no-cache", "--json", "-o", join(scratch, "probes.csv")];
  return JSON.parse(output(process.execPath, [...program, "run", ...args, ...flags], env));
}

export const nengoPython = join(root, "scripts", "nengo-python");

function blasEnvironment(threads: number): NodeJS.ProcessEnv {
  // Those two variables hold OpenBLAS to slow kernels.
  const { OPENBLAS_CORETYPE, OPENBLAS_L2_SIZE, ...env } = process.env;
  return { ...env, OPENBLAS_NUM_THREADS: `${threads}`, OMP_NUM_THREADS: `${threads}` };
}

/** Python imports this checkout's package, which runs this checkout's build with no cache. */
export const pythonEnvironment = (blasThreads: number): NodeJS.ProcessEnv => ({
  ...blasEnvironment(blasThreads),
  PYTHONPATH: join(root, "python", "src"),
  NEFC_BIN: cli,
  NEFC_CACHE_SIZE: "0",
});

export const pip = (command: string, ...args: string[]): string =>
  output(nengoPython, ["-m", "pip", command, "--quiet", "--disable-pip-version-check", ...args]);

const runInNengo = join(root, "scripts", "run-in-nengo");

export const runNengo = (args: readonly string[], blasThreads: number): Run & { checks?: Record<string, number> } =>
  JSON.parse(output(nengoPython, [runInNengo, ...args], blasEnvironment(blasThreads)));

/** PoCL uses every core. Its caches of kernels are off, as nefc's cache is. */
export const runNengoOcl = (args: readonly string[]): Run =>
  JSON.parse(
    output(join(root, "scripts", "nengo-ocl-python"), [runInNengo, ...args, "--ocl"], {
      ...blasEnvironment(availableParallelism()),
      POCL_KERNEL_CACHE: "0",
      PYOPENCL_NO_CACHE: "1",
    }),
  );
