/** Where the cache lies, how large it may grow, and which files are its own. */

import { lstatSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { UsageError } from "../../support/diagnostics/errors.ts";

export function cacheFolder(env = process.env, platform = process.platform): string {
  if (env.NEFC_CACHE_DIR) return resolve(env.NEFC_CACHE_DIR);
  if (platform === "win32") return join(env.LOCALAPPDATA || join(homedir(), "AppData", "Local"), "nefc", "Cache");
  if (env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME)) return join(env.XDG_CACHE_HOME, "nefc");
  return join(homedir(), platform === "darwin" ? join("Library", "Caches") : ".cache", "nefc");
}

/** In bytes. */
export function cacheLimit(env = process.env): number {
  const text = env.NEFC_CACHE_SIZE || "512M";
  const match = /^(\d+(?:\.\d+)?) *(?:([KMGT])i?)?B?$/i.exec(text.trim());
  if (!match)
    throw new UsageError(
      `NEFC_CACHE_SIZE must be a size, not "${text}"`,
      "give one such as 200M or 2G, or 0 for no cache",
    );
  return Math.floor(Number(match[1]) * 1024 ** " KMGT".indexOf(match[2]?.toUpperCase() ?? " "));
}

export const entryPath = (folder: string, key: string): string => join(folder, `${key}.nefc`);

/** An entry, or one that is still being written. The folder may hold other things, which are never touched. */
const OWN_NAME = /^(?:[0-9a-f]{64}\.nefc|\.[0-9a-f]{64}\.nefc\.\d+\.[0-9a-f]+\.tmp)$/;

export interface CacheFile {
  readonly path: string;
  readonly bytes: number;
  /** When it was last read or written, in milliseconds. */
  readonly used: number;
  readonly whole: boolean;
}

const filesNamed = (own: RegExp, folder: string): CacheFile[] =>
  readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    // Another process may have removed it since the listing.
    const stats = own.test(name) ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
    return stats?.isFile() ? [{ path, bytes: stats.size, used: stats.mtimeMs, whole: !name.endsWith(".tmp") }] : [];
  });

export const cacheFiles = (folder: string): CacheFile[] => filesNamed(OWN_NAME, folder);

/** Where nefc's own compiled code is kept. */
export const codeFolder = (): string => join(cacheFolder(), "code");

export const codeFiles = (folder: string): CacheFile[] => filesNamed(/^[0-9a-f]{8}\.code(?:\.\d+\.tmp)?$/, folder);
