import { fileName } from "./flags.ts";

/** Fills in `{name}`, `{seed}` and `{time}`. */
export function outputPath(pattern: string, { name, seed }: { name: string; seed: number }, start: Date): string {
  const local = new Date(start.getTime() - start.getTimezoneOffset() * 60_000).toISOString();
  const fields = { name: fileName(name), seed, time: local.slice(0, 19).replace(/[-:]/g, "").replace("T", "-") };
  return pattern.replace(/\{(name|seed|time)\}/g, (_, field: keyof typeof fields) => `${fields[field]}`);
}
