import { statSync } from "node:fs";

export function isA(kind: "isDirectory" | "isCharacterDevice" | "isFIFO", path: string): boolean {
  try {
    return statSync(path)[kind]();
  } catch {
    return false;
  }
}

/** A spec's name made safe to be one part of a path. */
export const fileName = (name: string): string =>
  [...name]
    .map((character) => (character < " " || '/\\:*?"<>|'.includes(character) ? "_" : character))
    .join("")
    .replace(/^[.\s]+/, "_")
    .slice(0, 80) || "model";

/** Fills in `{name}`, `{seed}` and `{time}`. */
export function outputPath(pattern: string, { name, seed }: { name: string; seed: number }, start: Date): string {
  const local = new Date(start.getTime() - start.getTimezoneOffset() * 60_000).toISOString();
  const fields = { name: fileName(name), seed, time: local.slice(0, 19).replace(/[-:]/g, "").replace("T", "-") };
  return pattern.replace(/\{(name|seed|time)\}/g, (_, field: keyof typeof fields) => `${fields[field]}`);
}
