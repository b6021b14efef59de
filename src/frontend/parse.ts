/** Text to plain data. */

import { CORE_SCHEMA, load, mergeTag, YAMLException } from "js-yaml";
import { type Problems, reject, type Source } from "../ir/problems.ts";
import { outline } from "./outline.ts";
import { syntaxHint } from "./syntax-hints.ts";

const options = { schema: CORE_SCHEMA.withTags(mergeTag), maxTotalMergeKeys: 10_000_000 };

function keysIn(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const children = Object.values(value);
  let keys = Array.isArray(value) ? 0 : children.length;
  for (const child of children) keys += keysIn(child);
  return keys;
}

function colonsOutsideStrings(json: string): number {
  const [QUOTE, COLON, BACKSLASH] = ['"', ":", "\\"].map((character) => character.charCodeAt(0));
  let [colons, quoted] = [0, false];
  for (let k = 0; k < json.length; k++) {
    const code = json.charCodeAt(k);
    if (code === QUOTE) quoted = !quoted;
    else if (code === BACKSLASH) k++;
    else if (code === COLON && !quoted) colons++;
  }
  return colons;
}

/** The fast way, for sound JSON. JSON.parse hides a duplicate key, but then there are more colons than keys. */
function parseJson(text: string): unknown {
  try {
    const data: unknown = JSON.parse(text);
    return keysIn(data) === colonsOutsideStrings(text) ? data : undefined;
  } catch {
    return undefined;
  }
}

export function parse(source: Source, text: string, problems: Problems): unknown {
  const json = /^\s*\{\s*"/.test(text) ? parseJson(text) : undefined;
  if (json !== undefined) return json;
  const attempt = (lenient: boolean): unknown => {
    try {
      return load(text, { ...options, json: lenient });
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error;
      const duplicates = !lenient && error.reason.includes("duplicated mapping key") ? outline(text).duplicates : [];
      for (const { first, second } of duplicates) {
        const line = text.slice(0, first.start).split("\n").length;
        problems.error(
          { source },
          `duplicate key "${second.text}"`,
          `it is also on line ${line}; rename or remove one`,
          second.start,
        );
      }
      if (duplicates.length > 0) return attempt(true);
      const offset = error.mark?.position ?? 0;
      const line = text.slice(text.lastIndexOf("\n", offset - 1) + 1).split("\n", 1)[0];
      const format = /\.json$/i.test(source.file) ? "JSON" : "YAML";
      return reject({ source }, `this is not valid ${format}: ${error.reason}`, syntaxHint(error, line), offset);
    }
  };
  return attempt(false);
}
