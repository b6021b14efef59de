/** Reads and writes the lock file beside a spec. */

import { join, parse } from "node:path";
import { fileURLToPath } from "node:url";
import { readOwnText } from "../../io/read.ts";
import { writeFiles } from "../../io/sink.ts";
import { codeOf, explain } from "../../io/system-error.ts";
import { SpecError, UsageError } from "../../support/diagnostics/errors.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { LOCK_VERSION, type Lock, type Locked } from "./lock.ts";

export const LOCK_SUFFIX = ".lock.json";
const FORMAT = "nefc-lock";

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

const isSize = (value: unknown): value is number => typeof value === "number" && Number.isFinite(value) && value >= 0;

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The lock, or what is wrong with it. */
function lockIn(data: unknown): Lock | string {
  if (data === undefined) return "it is not JSON";
  if (!isMap(data) || data.format !== FORMAT) return `it lacks "format": "${FORMAT}"`;
  const { version, seeds, settings, errors } = data;
  if (version !== 1 && version !== LOCK_VERSION) return `it lacks "version": ${LOCK_VERSION}`;
  if (!isSize(seeds) || !Number.isInteger(seeds) || seeds < 2 || seeds > LIMITS.seeds)
    return `"seeds" is not a whole number from 2 to ${LIMITS.seeds}`;
  if (!Array.isArray(settings) || !settings.every((flag) => typeof flag === "string"))
    return '"settings" is not a list of flags';
  if (!isMap(errors)) return '"errors" is not a map';
  const entries = new Map<string, Locked>();
  for (const [entry, value] of Object.entries(errors)) {
    if (!isMap(value) || !isSize(value.mean) || !isSize(value.spread))
      return `"${entry}" needs a mean and a spread of 0 or more`;
    entries.set(entry, { mean: value.mean, spread: value.spread });
  }
  return { version, seeds, settings, errors: entries };
}

/** One line for each entry, sorted, so that a diff shows what moved. */
function textOf({ version, seeds, settings, errors }: Lock): string {
  const lines = [...errors]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([entry, { mean, spread }]) => `    ${JSON.stringify(entry)}: { "mean": ${mean}, "spread": ${spread} }`);
  return `{
  "format": "${FORMAT}",
  "version": ${version},
  "seeds": ${seeds},
  "settings": [${settings.map((flag) => JSON.stringify(flag)).join(", ")}],
  "errors": {
${lines.join(",\n")}
  }
}
`;
}

export class LockFile {
  readonly path: string;

  constructor(spec: string | URL) {
    const { dir, name } = parse(spec instanceof URL ? fileURLToPath(spec) : spec);
    this.path = join(dir, name + LOCK_SUFFIX);
  }

  private refuse(message: string, hint: string): never {
    throw new SpecError([{ severity: "error", message, hint, file: this.path, path: "" }]);
  }

  /** @param replacing The file is about to be rewritten, so a damaged one counts as none. */
  read(replacing = false): Lock | undefined {
    let data: unknown;
    try {
      data = jsonIn(readOwnText(this.path));
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      this.refuse(`cannot read the lock file: ${explain(error)}`, "make it readable, or ignore it with --no-lock");
    }
    if (isMap(data) && isSize(data.version) && data.version > LOCK_VERSION)
      this.refuse(
        `the lock file has version ${data.version}, and this nefc reads up to ${LOCK_VERSION}`,
        "use a newer nefc, or delete the file and run nefc check --update",
      );
    const lock = lockIn(data);
    if (typeof lock !== "string") return lock;
    if (replacing) return undefined;
    return this.refuse(`the lock file is damaged: ${lock}`, "restore it, or write it anew with nefc check --update");
  }

  write(lock: Lock): void {
    try {
      writeFiles(new Map([[this.path, (sink) => sink.write(Buffer.from(textOf(lock)))]]));
    } catch (error) {
      throw error instanceof UsageError ? new UsageError(error.message, "make the spec's folder writable") : error;
    }
  }
}
