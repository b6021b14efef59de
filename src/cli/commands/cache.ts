import { rmSync } from "node:fs";
import { type CacheFile, cacheFiles, cacheFolder, cacheLimit, codeFiles, codeFolder } from "../../io/cache/folder.ts";
import { codeOf, explain } from "../../io/system-error.ts";
import { total } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { byteSize, count } from "../../support/diagnostics/format.ts";
import type { Flags } from "../flags.ts";
import { EXIT, print, printJson, sanitise, table } from "../terminal.ts";

/** Gives the files that were in the cache. A folder that is not there yet holds none. */
function visit(folder: string, clear: boolean, list = cacheFiles): CacheFile[] {
  try {
    const files = list(folder);
    if (clear) for (const { path } of files) rmSync(path, { force: true });
    return files;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw new UsageError(
      `cannot ${clear ? "clear" : "read"} the cache in ${folder}: ${explain(error)}`,
      "set NEFC_CACHE_DIR to a folder of your own",
    );
  }
}

export function cacheCommand(action: string | undefined, flags: Flags): number {
  if (action !== undefined && action !== "clear")
    throw new UsageError(
      `nefc cache cannot "${action}"`,
      "nefc cache shows the cache, and nefc cache clear empties it",
    );
  const folder = cacheFolder();
  const limit = cacheLimit();
  const clear = action === "clear";
  const files = visit(folder, clear);
  if (clear) visit(codeFolder(), clear, codeFiles);
  const stored = { entries: files.filter(({ whole }) => whole).length, bytes: total(files, ({ bytes }) => bytes) };
  const rows = [
    ["folder", folder],
    ["entries", `${stored.entries}`],
    ["size", byteSize(stored.bytes)],
    ["limit", limit > 0 ? byteSize(limit) : "0, so the cache is off"],
  ];
  if (flags.json) printJson({ folder, limit, ...(clear ? { entries: 0, bytes: 0, removed: stored } : stored) });
  else if (!clear) print(table(rows));
  else if (!flags.quiet)
    print(sanitise(`removed ${count(stored.entries, "entry", "entries")} (${byteSize(stored.bytes)}) from ${folder}`));
  return EXIT.success;
}
