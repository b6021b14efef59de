import { rmSync } from "node:fs";
import { type CacheFile, cacheFiles, cacheFolder, cacheLimit } from "../../io/cache/folder.ts";
import { codeOf, explain } from "../../io/system-error.ts";
import { total } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { byteSize, count } from "../../support/diagnostics/format.ts";
import type { Flags } from "../flags.ts";
import { EXIT, harmless, print, printJson, table } from "../terminal.ts";

/** Gives the files that the cache held. A folder that is not there yet holds none. */
function visit(folder: string, clear: boolean): CacheFile[] {
  try {
    const files = cacheFiles(folder);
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
  const held = { entries: files.filter(({ whole }) => whole).length, bytes: total(files, ({ bytes }) => bytes) };
  if (flags.json) printJson({ folder, limit, ...(clear ? { entries: 0, bytes: 0, removed: held } : held) });
  else if (!clear)
    print(
      table([
        ["folder", folder],
        ["entries", `${held.entries}`],
        ["size", byteSize(held.bytes)],
        ["limit", limit > 0 ? byteSize(limit) : "0, so the cache is off"],
      ]),
    );
  else if (!flags.quiet)
    print(harmless(`removed ${count(held.entries, "entry", "entries")} (${byteSize(held.bytes)}) from ${folder}`));
  return EXIT.success;
}
