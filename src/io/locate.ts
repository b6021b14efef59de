import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { composed } from "../support/unicode.ts";

function inEitherForm(path: string): string {
  if (existsSync(path) || /^[ -~]*$/.test(path) || dirname(path) === path) return path;
  const folder = inEitherForm(dirname(path));
  const name = composed(basename(path));
  try {
    return join(folder, readdirSync(folder).find((entry) => composed(entry) === name) ?? name);
  } catch {
    return path;
  }
}

/** Finds a file despite backslashes or another Unicode normal form. If there is none, gives the path unchanged. */
export function locate(path: string): string {
  if (existsSync(path)) return path;
  const found = inEitherForm(path.replaceAll("\\", "/"));
  return existsSync(found) ? found : path;
}
