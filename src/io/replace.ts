/** Puts a finished file in place. Windows refuses that while another program, such as a spreadsheet, has the old one open. */

import { existsSync, realpathSync, renameSync } from "node:fs";
import { extname, resolve } from "node:path";
import { codeOf } from "./system-error.ts";

/** A virus scanner or an indexer lets go within a moment. */
const PAUSES_MILLISECONDS = [10, 30, 100, 300, 600];

export const pause = (milliseconds: number): void =>
  void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

/** Gives false if the file is still locked after these pauses. */
function renamed(from: string, to: string, pauses: readonly number[]): boolean {
  for (let tries = 0; ; tries++) {
    try {
      renameSync(from, to);
      return true;
    } catch (error) {
      if (!["EPERM", "EACCES", "EBUSY"].includes(codeOf(error) ?? "")) throw error;
      if (tries === pauses.length) return false;
      pause(pauses[tries]);
    }
  }
}

/** Where this process has put the files that it could not replace. */
const substitutes = new Map<string, string>();

/** `NAME.new.csv`, or `NAME.new2.csv` and so on if that is taken. */
function freeName(path: string): string {
  const extension = extname(path);
  for (let k = 1; ; k++) {
    const name = `${path.slice(0, path.length - extension.length)}.new${k > 1 ? k : ""}${extension}`;
    if (!existsSync(name)) return name;
  }
}

/** Renames `temporary` to `target`, or to a free name beside it if that stays locked. Gives where the file is. */
export function replaceFile(temporary: string, target: string): string {
  const key = resolve(target);
  const earlier = substitutes.get(key);
  // A file that is written again and again, as a sweep's is, waits only once and has only one substitute.
  if (renamed(temporary, target, earlier ? [] : PAUSES_MILLISECONDS)) {
    substitutes.delete(key);
    return target;
  }
  if (earlier && renamed(temporary, earlier, [])) return earlier;
  const free = freeName(target);
  // If it is the new file that is held, it stays under its temporary name.
  const substitute = renamed(temporary, free, PAUSES_MILLISECONDS) ? free : temporary;
  substitutes.set(key, substitute);
  return substitute;
}

/** Where the file that this process last wrote as `path` is. */
export function whereKept(path: string): string {
  if (substitutes.size === 0) return path;
  return substitutes.get(resolve(path)) ?? (existsSync(path) ? substitutes.get(realpathSync(path)) : undefined) ?? path;
}
