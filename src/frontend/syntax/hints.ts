import type { YAMLException } from "js-yaml";

/** What to type in place of text that is not valid YAML. */

export const QUOTING_HINT =
  'inside { } or [ ], put quotes around an expression that holds "," "[" or ": ", or starts with "!"';

export const DECIMAL_HINT = "write a decimal point, as in 0.01, not a comma";

/** For the characters that word processors and web pages put in place of plain ones. */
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

/** The power of ten that turns each unit into seconds or hertz. */
const UNITS = new Map(
  Object.entries({ s: 0, sec: 0, ms: -3, msec: -3, us: -6, "\u00b5s": -6, "\u03bcs": -6, hz: 0, khz: 3 }),
);

/** For a number with a decimal comma or a unit. */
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
  const before =
    mark?.buffer
      .slice(Math.max(0, mark.position - 1000), mark.position)
      .split("\n")
      .at(-2) ?? "";
  const typography = typographyHint(line) ?? typographyHint(before.replace(/#.*/, ""));
  if (typography) return typography;
  if (reason.includes("empty")) return "a spec needs ensembles and probes at least; see the examples folder";
  if (reason.includes("single document")) return 'keep one spec in a file, and remove the second "---"';
  if (reason.includes("tag") || /[[{].*([\w)]\[|\?.*: )/.test(line)) return QUOTING_HINT;
  return "check the indentation, brackets and quotes on this line and the one before";
}
