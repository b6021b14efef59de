import { typographyHint } from "../../frontend/syntax/hints.ts";
import { listing } from "./format.ts";

/** Edits that turn one text into the other, where swapping two neighbours is one. */
function distance(a: string, b: string): number {
  let before = [] as number[];
  let previous = Array.from({ length: b.length + 1 }, (_, k) => k);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? before[j - 2] + 1 : i + j;
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1), swap);
    }
    [before, previous] = [previous, row];
  }
  return previous[b.length];
}

/** Bounds the work for each message, however many names a spec has. */
const MOST_CANDIDATES = 2000;
const LONGEST_NAME = 100;

/** A hint that names the nearest of the known names, or lists them if none is near. */
export function suggest(name: string, known: Iterable<string>, plural: string): string {
  const typography = typographyHint(name);
  if (typography) return typography;
  const names: string[] = [];
  for (const candidate of known) if (names.push(candidate) === MOST_CANDIDATES) break;
  const wanted = name.toLowerCase().slice(0, LONGEST_NAME);
  let nearest = undefined as string | undefined;
  let least = Math.max(1, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of names) {
    if (Math.abs(candidate.length - wanted.length) >= least) continue;
    const edits = distance(wanted, candidate.toLowerCase());
    if (edits < least) [nearest, least] = [candidate, edits];
  }
  nearest ??= wanted.length > 2 ? names.find((candidate) => candidate.toLowerCase().includes(wanted)) : undefined;
  if (nearest !== undefined) return `did you mean "${nearest}"?`;
  return names.length === 0 ? `there are no ${plural}` : `the ${plural} are: ${listing(names, 30)}`;
}
