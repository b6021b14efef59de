/** The cache on disk. Each entry is a file of its own that is renamed into place, so processes share no index or lock. */

import { randomBytes } from "node:crypto";
import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import type { Cache } from "../../passes/pass.ts";
import { total } from "../../support/collections.ts";
import { temporaryBeside, writeFully } from "../sink.ts";
import { codeOf } from "../system-error.ts";
import { decodeEntry, encodeEntry } from "./entry.ts";
import { cacheFiles, cacheFolder, cacheLimit, entryPath } from "./folder.ts";
import { keyOf } from "./key.ts";

/** A build that writes lists the folder once, which must stay cheaper than a solve. */
export const MOST_ENTRIES = 2000;
/** A full cache is cut to this fraction of its limits, so that the next write need not list it again. */
const SHARE_KEPT = 0.8;
/** A temporary file this old was left by a writer that has died. */
const ABANDONED_MILLISECONDS = 3_600_000;

/** Ignores errors of the file system. They must not stop a build, which can always solve instead. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}

const remove = (path: string): void => ifPossible(() => rmSync(path, { force: true }));

export class DiskCache implements Cache {
  readonly keyOf = keyOf;
  /** The size of the folder when it was last listed, plus what has been written here since. */
  private usage?: { bytes: number; entries: number };

  constructor(
    private readonly folder: string,
    private readonly limit: number,
  ) {}

  read(key: string): Float64Array[] | undefined {
    const path = entryPath(this.folder, key);
    const arrays = ifPossible(() =>
      statSync(path, { throwIfNoEntry: false })?.isFile() ? decodeEntry(key, readFileSync(path)) : undefined,
    );
    if (arrays) ifPossible(() => utimesSync(path, new Date(), new Date()));
    return arrays;
  }

  write(key: string, arrays: readonly Float64Array[]): void {
    const path = entryPath(this.folder, key);
    const bytes = encodeEntry(key, arrays);
    if (bytes.length > this.limit) return;
    // Threads, and machines that share the folder, may have the same process id.
    const temporary = temporaryBeside(path, `${randomBytes(6).toString("hex")}.tmp`);
    const written = ifPossible(() => {
      mkdirSync(this.folder, { recursive: true });
      const descriptor = openSync(temporary, "wx");
      try {
        this.makeRoom(bytes.length);
        writeFully(descriptor, bytes);
      } finally {
        closeSync(descriptor);
      }
      renameSync(temporary, path);
      return true;
    });
    if (!written) remove(temporary);
  }

  private makeRoom(bytes: number): void {
    const fits = (usage: { bytes: number; entries: number }, share: number): boolean =>
      usage.bytes + bytes <= share * this.limit && usage.entries < share * MOST_ENTRIES;
    if (!this.usage || !fits(this.usage, 1)) {
      const files = cacheFiles(this.folder);
      for (const { path, whole, used } of files) if (!whole && Date.now() - used > ABANDONED_MILLISECONDS) remove(path);
      const entries = files.filter(({ whole }) => whole).sort((a, b) => a.used - b.used);
      this.usage = { bytes: total(entries, (entry) => entry.bytes), entries: entries.length };
      for (const oldest of fits(this.usage, 1) ? [] : entries) {
        if (fits(this.usage, SHARE_KEPT)) break;
        remove(oldest.path);
        this.usage.bytes -= oldest.bytes;
        this.usage.entries--;
      }
    }
    this.usage.bytes += bytes;
    this.usage.entries++;
  }
}

/** The user's cache, unless its size is 0 or the user has no home. */
export function openCache(): Cache | undefined {
  const limit = cacheLimit();
  const folder = ifPossible(cacheFolder);
  return limit > 0 && folder ? new DiskCache(folder, limit) : undefined;
}
