import type { YAMLException } from "js-yaml";

/** What to type in place of text that is not valid YAML. */

export const QUOTING_HINT =
  'inside { } or [ ], put quotes around an expression that holds "," "[" or ": ", or starts with "!"';

export function syntaxHint({ reason }: YAMLException, line: string): string {
  if (/^\s*\t/.test(line)) return "indent with spaces, not tabs";
  if (reason.includes("empty")) return "a spec needs ensembles and probes at least; see the examples folder";
  if (reason.includes("single document")) return 'keep one spec in a file, and remove the second "---"';
  if (reason.includes("tag") || /[[{].*([\w)]\[|\?.*: )/.test(line)) return QUOTING_HINT;
  return "check the indentation, brackets and quotes on this line and the one before";
}
