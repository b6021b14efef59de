/** Builds another commit of nefc, with the dependencies that it locks. */

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { output, root, scratch } from "./processes.ts";

/** Release 0.1.0, against which gains have targets. */
export const RELEASE = "86a5de7";

export interface Commit {
  readonly name: string;
  readonly isRelease: boolean;
  /** The path of its command line. */
  readonly cli: string;
}

/** The full hash, or nothing if git knows no such commit. */
export function findCommit(ref: string): string | undefined {
  try {
    return output("git", [
      "-C",
      root,
      "rev-parse",
      "--verify",
      "--quiet",
      "--end-of-options",
      `${ref}^{commit}`,
    ]).trim();
  } catch {
    return undefined;
  }
}

/** The build stays in `out/bench/commits`, for later calls. */
export function buildCommit(hash: string): Commit {
  const name = hash.slice(0, RELEASE.length);
  const folder = join(scratch, "commits", hash);
  const ready = join(folder, "ready");
  if (!existsSync(ready)) {
    console.error(`building ${name} in ${folder}`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    // Standard output is kept for the tables.
    const run = (command: string, ...args: string[]) =>
      execFileSync(command, args, { cwd: folder, stdio: ["ignore", process.stderr, "inherit"] });
    run("git", "-C", root, "archive", "--output", join(folder, "source.tar"), hash);
    run("tar", "-xf", "source.tar");
    run("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error");
    run("npm", "run", "--silent", "build");
    writeFileSync(ready, "");
  }
  return { name, isRelease: name === RELEASE, cli: join(folder, "dist", "cli.js") };
}
