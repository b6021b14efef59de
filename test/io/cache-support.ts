import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { workspace } from "../helpers/files.ts";

/** Turns the cache on, in a folder of the test's own. */
export function cacheOn(files) {
  const space = workspace(files);
  const folder = space.path("cache");
  vi.stubEnv("NEFC_CACHE_DIR", folder);
  vi.stubEnv("NEFC_CACHE_SIZE", "");
  onTestFinished(() => void vi.unstubAllEnvs());
  // The subfolder "code" holds the command line's own bytecode.
  const names = () =>
    existsSync(folder)
      ? readdirSync(folder)
          .filter((name) => name !== "code")
          .sort()
      : [];
  // A miss renames a new file into place.
  const inodes = () => names().map((name) => statSync(join(folder, name)).ino);
  return { ...space, folder, names, inodes };
}
