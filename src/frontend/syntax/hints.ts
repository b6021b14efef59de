/** Hints that say what to type in place of a mistake in a spec's text. */

import type { YAMLException } from "js-yaml";
import { typographyHint } from "../../support/diagnostics/suggest.ts";
import { sliceHint } from "./nengo-hints.ts";

export const QUOTING_HINT =
  'inside { } or [ ], put quotes around an expression that holds "," "[" or ": ", or starts with "!"';

export const PATH_HINT = "a path is relative to the spec that names it";

export const DECIMAL_HINT = "write a decimal point, as in 0.01, not a comma";

/** The power of ten that turns each unit into seconds or hertz. */
const UNITS = new Map(
  Object.entries({ s: 0, sec: 0, ms: -3, msec: -3, us: -6, "\u00b5s": -6, "\u03bcs": -6, hz: 0, khz: 3 }),
);

/** The hint for a number with a decimal comma or a unit, such as `0,5` or `5 ms`. */
export function numberHint(text: string): string | undefined {
  const [, digits, unit] = /^([+-]?(?:\d+(?:[.,]\d+)?|\.\d+))\s*([a-z\u00b5\u03bc]*)$/i.exec(text.trim()) ?? [];
  if (digits === undefined) return undefined;
  const plain = digits.replace(",", ".");
  const power = UNITS.get(unit.toLowerCase());
  if (power !== undefined)
    return `write ${Number(`${plain}e${power}`)}: numbers take no unit; times are in seconds, and rates in hertz`;
  if (unit !== "") return undefined;
  const whole = /^[+-]?[1-9]\d{0,2},\d{3}$/.test(digits) ? `, or ${digits.replace(",", "")} with no comma` : "";
  return `write ${plain} with a decimal point${whole}`;
}

export function syntaxHint({ reason, mark }: YAMLException, line: string): string {
  if (/^\s*\t/.test(line)) return "indent with spaces, not tabs";
  if (line.startsWith("```")) return "remove the ``` lines around the spec";
  // YAML often notices a fault only on the line after it.
  const preceding = mark?.buffer.slice(Math.max(0, mark.position - 1000), mark.position);
  const before = preceding?.split("\n").at(-2) ?? "";
  const typography = typographyHint(line) ?? typographyHint(before.replace(/#.*/, ""));
  if (typography) return typography;
  if (reason.includes("empty")) return "a spec needs ensembles and probes at least; see the examples folder";
  if (reason.includes("single document")) return 'keep one spec in a file, and remove the second "---"';
  // Within braces, YAML stops at the bracket of `post: a[0]`.
  const [, key, path] = /\b(pre|post|target): *([\p{L}_][\p{L}\p{N}_.]*\[[^\]]*\])/u.exec(line) ?? [];
  const slice = line.includes("{") && path && sliceHint(path, key);
  if (slice) return slice;
  if (reason.includes("tag") || /[[{].*([\w)]\[|\?.*: )/.test(line)) return QUOTING_HINT;
  return "check the indentation, brackets and quotes on this line and the one before";
}
