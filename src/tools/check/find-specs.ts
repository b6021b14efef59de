/** Finds the specs that paths name, where a path may be a folder. */

import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { parse } from "../../frontend/syntax/parse.ts";
import { diskFiles } from "../../io/read.ts";
import { explain } from "../../io/system-error.ts";
import { groupBy } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { Problems } from "../../support/diagnostics/problems.ts";
import { LOCK_SUFFIX, LockFile } from "./lock-file.ts";

const SECTIONS = ["ensembles", "inputs", "nodes", "networks", "connections", "probes", "checks"];

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${explain(error)}`, "make it readable, or name the specs one by one");
  }
}

const isCompiled = (file: string): boolean =>
  basename(file) === "plan.json" && existsSync(join(dirname(file), "model.js"));

const filesUnder = (folder: string): string[] =>
  reading(folder, () => readdirSync(folder, { withFileTypes: true }))
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules" && !name.endsWith(LOCK_SUFFIX))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesUnder(path);
      return /\.(ya?ml|json)$/i.test(path) && !isCompiled(path) ? [path] : [];
    })
    .sort();

/** The files that a network, or any network within it, names with `use`. */
function usedBy(network: unknown, seen = new Set<unknown>()): string[] {
  if (seen.has(network)) return [];
  seen.add(network);
  const { use, networks } = Object(network) as { use?: unknown; networks?: unknown };
  return typeof use === "string" ? [use] : Object.values(Object(networks)).flatMap((inner) => usedBy(inner, seen));
}

/** Leaves out data files, and used files with no checks or lock of their own. A spec that does not parse stays in. */
function specsIn(folder: string): string[] {
  const found = filesUnder(folder).map((file) => {
    const text = reading(file, () => diskFiles.text(file));
    const problems = new Problems();
    const data: object = Object(problems.attempt(() => parse({ file, text }, text, problems)));
    const has = (key: string): boolean => (problems.failed ? text.includes(key) : Object.hasOwn(data, key));
    return { file, data, has };
  });
  const parts = new Set(
    found.flatMap(({ file, data }) => usedBy(data).map((name) => diskFiles.identify(diskFiles.resolve(name, file)))),
  );
  const specs = found.filter(({ file, has }) =>
    parts.has(diskFiles.identify(file)) ? has("checks") || existsSync(new LockFile(file).path) : SECTIONS.some(has),
  );
  if (specs.length > 0) return specs.map(({ file }) => file);
  throw new UsageError(
    `there is no spec in ${folder}, so nothing was checked`,
    "name a folder with YAML or JSON specs",
  );
}

export function findSpecs(paths: readonly string[]): string[] {
  // A pattern such as models/* takes in the lock files too.
  const named = paths.filter((path) => !path.endsWith(LOCK_SUFFIX));
  if (named.length === 0) throw new UsageError(`${paths[0]} is a lock file`, "name the spec beside it");
  return named.flatMap((path) => (existsSync(path) && statSync(path).isDirectory() ? specsIn(path) : [path]));
}

/** Refuses specs that would share a lock file, such as a.yaml and a.json. */
export function requireOwnLocks(specs: readonly string[], updating = false): void {
  for (const [lock, sharing] of groupBy(specs, (spec) => resolve(new LockFile(spec).path))) {
    const other = sharing.find((spec) => resolve(spec) !== resolve(sharing[0]));
    if (other && (updating || existsSync(lock)))
      throw new UsageError(`${sharing[0]} and ${other} would share ${basename(lock)}`, "rename one of them");
  }
}
