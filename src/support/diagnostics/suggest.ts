/** Hints for misspelt names. */

import { listing } from "./format.ts";

/** The edit distance, in which swapping two adjacent characters counts as one edit. */
function distance(a: string, b: string): number {
  let before: number[] = [];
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
  const typed = name.toLowerCase().slice(0, LONGEST_NAME);
  let nearest: string | undefined;
  let least = Math.max(1, Math.floor(typed.length / 3)) + 1;
  for (const candidate of names) {
    if (Math.abs(candidate.length - typed.length) >= least) continue;
    const edits = distance(typed, candidate.toLowerCase());
    if (edits < least) [nearest, least] = [candidate, edits];
  }
  nearest ??= typed.length > 2 ? names.find((candidate) => candidate.toLowerCase().includes(typed)) : undefined;
  if (nearest !== undefined) return `did you mean "${nearest}"?`;
  return names.length === 0 ? `there are no ${plural}` : `the ${plural} are: ${listing(names, 30)}`;
}

/** A hint about the characters that word processors and web pages put in place of plain ones. */
export function typographyHint(text: string): string | undefined {
  if (/[\u00a0\u2007\u202f]/.test(text)) return "there is a no-break space here; type a plain space in its place";
  if (/[\u2018-\u201f]/.test(text)) return `type straight quotes (" or ') in place of the curly ones`;
  if (/[\u2010-\u2015\u2212]/.test(text)) return 'type a plain "-" in place of the dash or minus sign';
  if (/[\u200b\u2060\ufeff]/.test(text))
    return "there is an invisible character here; delete the text and type it again";
  // What the letters of UTF-8 or of an Asian code page turn into when they are read as Windows-1252.
  if (/[\u00c2\u00c3][\u00a1-\u00bf]|[\u00a1-\u00bf]{2}/.test(text))
    return "if this is not what you typed, save the file as UTF-8";
  return undefined;
}
