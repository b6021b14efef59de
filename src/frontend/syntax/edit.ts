/** Changes one value in the text of a YAML or JSON spec, and leaves every other character as it is. */

import { CORE_SCHEMA } from "js-yaml";
import { indent } from "../../support/diagnostics/format.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import type { Keys, Outline, OutlineEntry } from "./positions.ts";
import { childOf, nodeAt, outline } from "./positions.ts";

export type ScalarValue =
  string | number | boolean | null | readonly ScalarValue[] | { readonly [key: string]: ScalarValue };

const isJson = (text: string): boolean => /^\s*\{\s*"/.test(text);

/** On one line, in a form that is sound both inside and outside brackets. */
function written(value: ScalarValue, quoted: boolean): string {
  if (typeof value === "string") {
    const plain =
      /^[\w./]([\w./*+^() -]*[\w)])?$/.test(value) && CORE_SCHEMA.resolveImplicitScalarTag(value).value === value;
    return plain && !quoted ? value : JSON.stringify(value);
  }
  if (typeof value !== "object" || value === null) return `${value}`;
  if (Array.isArray(value)) return `[${value.map((item) => written(item, quoted)).join(", ")}]`;
  const entries = Object.entries(value).map(([key, item]) => `${written(key, quoted)}: ${written(item, quoted)}`);
  return entries.length === 0 ? "{}" : `{ ${entries.join(", ")} }`;
}

const splice = (text: string, start: number, end: number, added: string): string =>
  text.slice(0, start) + added + text.slice(end);

const startOf = (node: Outline): number => node.start - (node.style === "quoted" ? 1 : 0);

/** Just past the first of these marks from `start` on, outside comments. */
function past(text: string, start: number, marks: string): number {
  const pattern = /#.*|\S/g;
  pattern.lastIndex = start;
  for (let match = pattern.exec(text); match; match = pattern.exec(text))
    if (marks.includes(match[0])) return pattern.lastIndex;
  return start;
}

const lastEntry = (node: Outline): OutlineEntry | undefined => [...(node.children?.values() ?? [])].at(-1);

function endOf(text: string, node: Outline): number {
  if (node.style === "quoted") return node.end + 1;
  if (!node.children) return node.style === "block" ? text.slice(0, node.end).trimEnd().length : node.end;
  const last = lastEntry(node);
  const inner = last ? endOfEntry(text, last) : node.end;
  // A single pair in a list, as in [a: 1], has no brackets of its own.
  return node.style === "block" || !"[{".includes(text[node.start]) ? inner : past(text, inner, "]}");
}

const pastKey = (text: string, key: Outline): number => past(text, endOf(text, key), ":");

const endOfEntry = (text: string, { key, value, alias }: OutlineEntry): number =>
  key && !alias && value.start < 0 ? pastKey(text, key) : endOf(text, alias ?? value);

function replaceEntry(text: string, entry: OutlineEntry, value: ScalarValue): string {
  const old = entry.alias ?? entry.value;
  const added = written(value, isJson(text) || old.style === "quoted");
  const end = endOfEntry(text, entry);
  if (entry.key && (old.style === "block" || old.start < 0))
    return splice(text, pastKey(text, entry.key), end, ` ${added}`);
  return splice(text, startOf(old), end, added);
}

function addEntry(text: string, map: Outline, key: string, value: ScalarValue): string {
  const pair = `${written(key, isJson(text))}: ${written(value, isJson(text))}`;
  const last = lastEntry(map);
  if (!last?.key) return splice(text, map.end, map.end, text[map.end] === "}" ? ` ${pair} ` : ` ${pair}`);
  const before = /[^\r\n]*$/.exec(text.slice(Math.max(0, last.key.start - 1000), startOf(last.key)))?.[0] ?? "";
  const newline = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  const end = endOfEntry(text, last);
  if (map.style !== "block") return splice(text, end, end, `,${before.trim() === "" ? newline + before : " "}${pair}`);
  const lineEnd = end + text.slice(end).search(/[\r\n]|$/);
  const margin = /^[ -]*/.exec(before)?.[0].length ?? 0;
  return splice(text, lineEnd, lineEnd, `${newline}${" ".repeat(margin)}${pair}`);
}

/** Replaces a scalar where it is written. If `keys` lead there through an alias or a merge key, all its uses change. */
export function replaceScalar(text: string, keys: Keys, value: ScalarValue): string {
  const { root } = outline(text);
  const parent = nodeAt(root, keys.slice(0, -1));
  const entry = parent && childOf(parent, keys[keys.length - 1]);
  invariant(entry && !entry.value.children, `there is no scalar at ${keys.join(".")}`);
  return replaceEntry(text, entry.alias ? { value: entry.value } : entry, value);
}

/** Gives a map a value of its own for the last key, in place of any that it had. Maps that are missing on the way are added. */
export function setValue(text: string, keys: Keys, value: ScalarValue): string {
  const outer = keys.slice(0, -1);
  const key = keys[keys.length - 1];
  const parent = nodeAt(outline(text).root, outer);
  if (!parent?.children) {
    invariant(outer.length > 0, "the text is not a map");
    return setValue(text, outer, { [key]: value });
  }
  const entry = parent.children.get(key);
  return entry ? replaceEntry(text, entry, value) : addEntry(text, parent, key, value);
}

type ValueMap = { readonly [key: string]: ScalarValue };

/** A line for each key, and for each map in a list. */
function linesOf(map: ValueMap, block: boolean, quoted: boolean): string[] {
  const commas = (items: string[][]): string[] =>
    items.flatMap((lines, k) =>
      block || k === items.length - 1 ? lines : [...lines.slice(0, -1), `${lines.at(-1)},`],
    );
  return commas(
    Object.entries(map).map(([key, value]) => {
      const name = written(key, quoted);
      if (!Array.isArray(value) || typeof value[0] !== "object") return [`${name}: ${written(value, quoted)}`];
      const items = indent(commas(value.map((item) => [`${block ? "- " : ""}${written(item, quoted)}`])));
      return block ? [`${name}:`, ...items] : [`${name}: [`, ...items, "]"];
    }),
  );
}

/** Like `setValue` for a key at the top, but spreads the map over lines. `unsafe` matches the characters to write as escapes. */
export function setSection(text: string, key: string, map: ValueMap, unsafe: RegExp): string {
  if (Object.keys(map).length === 0) return setValue(text, [key], map);
  let marker = "section";
  while (text.includes(marker)) marker += "_";
  const marked = setValue(text, [key], marker);
  const block = outline(text).root?.style === "block";
  const newline = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  const { index = 0, 0: found = "" } = new RegExp(`${block ? "\\s*" : ""}"?${marker}"?`).exec(marked) ?? {};
  const margin = /^ */.exec(
    marked
      .slice(0, index)
      .split(/[\r\n]/)
      .at(-1) ?? "",
  )?.[0];
  const lines = indent(linesOf(map, block, isJson(text))).map((line) =>
    line.replace(unsafe, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`),
  );
  const added = (block ? ["", ...lines] : ["{", ...lines, "}"]).join(newline + margin);
  return splice(marked, index, index + found.length, added);
}
