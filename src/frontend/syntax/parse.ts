/** Parses a spec's YAML or JSON text into plain data. */

import { CORE_SCHEMA, load, mergeTag, YAMLException } from "js-yaml";
import { count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { type Problems, reject, type Source } from "../../support/diagnostics/problems.ts";
import { rejectExpansion, rejectNesting, requireBounded } from "./alias-limits.ts";
import { syntaxHint } from "./hints.ts";
import { lineAt, lineStarts, outline } from "./positions.ts";

const options = {
  schema: CORE_SCHEMA.withTags(mergeTag),
  maxTotalMergeKeys: LIMITS.mergedKeys,
  maxDepth: LIMITS.nesting + 1,
};

/** The patterns that choose a hint take more than linear time. */
const LONGEST_HINTED_LINE = 500;

function keysIn(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const children = Object.values(value);
  let keys = Array.isArray(value) ? 0 : children.length;
  for (const child of children) keys += keysIn(child);
  return keys;
}

/** Also rejects nesting beyond the limit. */
function colonsOutsideStrings(source: Source, json: string): number {
  const [QUOTE, COLON, BACKSLASH, LIST, LIST_END, MAP, MAP_END] = [...'":\\[]{}'].map((mark) => mark.charCodeAt(0));
  let colons = 0;
  let depth = 0;
  let quoted = false;
  for (let k = 0; k < json.length; k++) {
    const code = json.charCodeAt(k);
    if (code === QUOTE) quoted = !quoted;
    else if (code < COLON) continue;
    else if (code === BACKSLASH) k++;
    else if (quoted) continue;
    else if (code === COLON) colons++;
    else if (code === LIST_END || code === MAP_END) depth--;
    else if ((code === LIST || code === MAP) && ++depth > LIMITS.nesting) rejectNesting(source, k);
  }
  return colons;
}

/** The fast way, for valid JSON. JSON.parse hides a duplicate key, but then there are more colons than keys. */
function parseJson(source: Source, text: string): unknown {
  const colons = colonsOutsideStrings(source, text);
  try {
    const data: unknown = JSON.parse(text);
    return keysIn(data) === colons ? data : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the text starts as a JSON spec does. It may still turn out to be YAML in flow style. */
export const isJson = (text: string): boolean => /^\s*\{\s*"/.test(text);

export function parse(source: Source, text: string, problems: Problems): unknown {
  const json = isJson(text) ? parseJson(source, text) : undefined;
  if (json !== undefined) return json;
  const attempt = (lenient: boolean): unknown => {
    try {
      return load(text, { ...options, json: lenient });
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error;
      const duplicates = !lenient && error.reason.includes("duplicated mapping key") ? outline(text).duplicates : [];
      const starts = lineStarts(text);
      for (const { first, second } of duplicates) {
        const line = lineAt(starts, first.start) + 1;
        problems.error(
          { source },
          `duplicate key "${second.text}"`,
          `it is also on line ${line}; rename or remove one`,
          second.start,
        );
      }
      if (duplicates.length > 0) return attempt(true);
      const offset = error.mark?.position ?? 0;
      if (error.reason.includes("maxDepth")) rejectNesting(source, offset);
      if (error.reason.includes("maxTotalMergeKeys"))
        rejectExpansion(source, count(LIMITS.mergedKeys, "merged key"), offset);
      const line = text
        .slice(text.lastIndexOf("\n", offset - 1) + 1)
        .slice(0, LONGEST_HINTED_LINE)
        .split("\n", 1)[0];
      const format = /\.json$/i.test(source.file) ? "JSON" : "YAML";
      return reject({ source }, `this is not valid ${format}: ${error.reason}`, syntaxHint(error, line), offset);
    }
  };
  const data = attempt(false);
  // With no anchor, the data is no larger than its text.
  if (/&[^\s&]/.test(text)) requireBounded(data, source);
  return data;
}
