/**
 * Changes one value in the text of a YAML or JSON spec, and leaves every other character as it is. The `yaml` package's
 * syntax tree says where the value lies. That package is slower than `js-yaml`, so only tools that edit import this file.
 */

import { CORE_SCHEMA } from "js-yaml";
import {
  type CST,
  isAlias,
  isCollection,
  isMap,
  isScalar,
  isSeq,
  type Pair,
  type ParsedNode,
  parseDocument,
  type YAMLMap,
} from "yaml";
import { indent } from "../../support/diagnostics/format.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { isJson } from "./parse.ts";
import type { Keys } from "./positions.ts";

export type Value = string | number | boolean | null | readonly Value[] | ValueMap;
export type ValueMap = { readonly [key: string]: Value };

type Entry = Pair<ParsedNode, ParsedNode | null>;

/** The text on either side of a new value, and whether strings need quotes there. */
interface Gap {
  readonly head: string;
  readonly tail: string;
  readonly quoted: boolean;
}

/** Prints a value on one line, in a form that is valid both inside and outside brackets. */
function print(value: Value, quoted: boolean): string {
  if (typeof value === "string") {
    const plain =
      /^[\w./]([\w./*+^() -]*[\w)])?$/.test(value) && CORE_SCHEMA.resolveImplicitScalarTag(value).value === value;
    return plain && !quoted ? value : JSON.stringify(value);
  }
  if (typeof value !== "object" || value === null) return `${value}`;
  if (Array.isArray(value)) return `[${value.map((item) => print(item, quoted)).join(", ")}]`;
  const entries = Object.entries(value).map(([key, item]) => `${print(key, quoted)}: ${print(item, quoted)}`);
  return entries.length === 0 ? "{}" : `{ ${entries.join(", ")} }`;
}

/** Prints a line for each key, and for each map in a list. */
function printLines(map: ValueMap, block: boolean, quoted: boolean): string[] {
  const commas = (items: string[][]): string[] =>
    items.flatMap((lines, k) =>
      block || k === items.length - 1 ? lines : [...lines.slice(0, -1), `${lines.at(-1)},`],
    );
  return commas(
    Object.entries(map).map(([key, value]) => {
      const name = print(key, quoted);
      if (!Array.isArray(value) || typeof value[0] !== "object") return [`${name}: ${print(value, quoted)}`];
      const items = indent(commas(value.map((item) => [`${block ? "- " : ""}${print(item, quoted)}`])));
      return block ? [`${name}:`, ...items] : [`${name}: [`, ...items, "]"];
    }),
  );
}

const lastLine = (text: string): string => text.slice(Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r")) + 1);
const newlineOf = (text: string): string => /\r\n?|\n/.exec(text)?.[0] ?? "\n";
const isBlock = (node: ParsedNode | null): boolean => isCollection(node) && !node.flow;

/** Keys must resolve as they do in `parse.ts`, whatever a `%YAML` directive says. `find` follows merge keys itself. */
const OPTIONS = { schema: "core", merge: false, uniqueKeys: false, keepSourceTokens: true };

class SyntaxTree {
  private readonly document;
  readonly root: ParsedNode | null;
  readonly json: boolean;

  constructor(private readonly text: string) {
    // `yaml` does not take a lone CR for a line break. An LF in its place keeps every offset.
    this.document = parseDocument(text.replace(/\r(?!\n)/g, "\n"), OPTIONS);
    this.root = this.document.contents;
    this.json = isJson(text);
  }

  /** The node that `keys` lead to, through aliases and merge keys. */
  find(keys: Keys, node = this.root): ParsedNode | null {
    const target = (isAlias(node) ? node.resolve(this.document) : node) as ParsedNode | null;
    if (keys.length === 0) return target;
    const [key, ...rest] = keys;
    if (isSeq(target)) return this.find(rest, target.items[Number(key)] ?? null);
    if (!isMap(target)) return null;
    const own = this.entry(target.items, key);
    if (own) return this.find(rest, own.value);
    const merged = this.find([], this.entry(target.items, "<<")?.value ?? null);
    const sources = isSeq(merged) ? merged.items : [merged];
    const inherited = sources.map((source) => this.find([key], source)).find(Boolean);
    return this.find(rest, inherited ?? null);
  }

  private entry(entries: readonly Entry[], name: string): Entry | undefined {
    return entries.find(({ key }) => `${this.find([], key)}` === name);
  }

  /** The offset just past a node's last character. The range of a block also has the comments and lines after that. */
  private endOf(node: ParsedNode): number {
    if (isMap(node) && isBlock(node)) return this.endOfEntry(node.items[node.items.length - 1]);
    if (isSeq(node) && isBlock(node)) return this.endOf(node.items[node.items.length - 1]);
    return this.text.slice(0, node.range[1]).trimEnd().length;
  }

  private endOfEntry({ key, value }: Entry): number {
    return this.endOf(value ?? key);
  }

  private gap(start: number, end: number, before = "", after = ""): Gap {
    return { head: this.text.slice(0, start) + before, tail: after + this.text.slice(end), quoted: this.json };
  }

  /** The gap that a node leaves. Its anchor stays, and so does its being in quotes. */
  inPlaceOf(node: ParsedNode): Gap {
    const end = this.endOf(node);
    if (node.range[0] === node.range[1]) return this.gap(end, end, " ");
    const quoted = isScalar(node) && (node.type === "QUOTE_SINGLE" || node.type === "QUOTE_DOUBLE");
    return { ...this.gap(node.range[0], end), quoted: quoted || this.json };
  }

  /** The gap for the value of a map's own key. A map that lacks the key gets it as its last. */
  atKey(parent: YAMLMap.Parsed, name: string): Gap {
    const entry = this.entry(parent.items, name);
    if (entry) {
      if (entry.value && !isBlock(entry.value)) return this.inPlaceOf(entry.value);
      const colon = entry.srcToken?.sep?.find(({ type }) => type === "map-value-ind");
      const end = this.endOfEntry(entry);
      return colon ? this.gap(colon.offset + 1, end, " ") : this.gap(end, end, ": ");
    }
    const key = `${print(name, this.json)}: `;
    const last = parent.items.at(-1);
    const inside = parent.range[0] + 1;
    if (!last) return this.gap(inside, inside, ` ${key}`, this.text[inside] === "}" ? " " : "");
    const end = this.endOfEntry(last);
    const newline = newlineOf(this.text);
    const margin = lastLine(this.text.slice(0, last.key.range[0]));
    if (parent.flow) return this.gap(end, end, `,${margin.trim() === "" ? newline + margin : " "}${key}`);
    // A comment after the last value stays on its line.
    const lineEnd = end + this.text.slice(end).search(/[\r\n]|$/);
    const { indent: column } = parent.srcToken as CST.BlockMap;
    return this.gap(lineEnd, lineEnd, newline + " ".repeat(column) + key);
  }
}

const fill = ({ head, tail, quoted }: Gap, value: Value): string => head + print(value, quoted) + tail;

/** Replaces a scalar where it is written. If `keys` lead there through an alias or a merge key, all its uses change. */
export function replaceScalar(text: string, keys: Keys, value: Value): string {
  const tree = new SyntaxTree(text);
  const node = tree.find(keys);
  invariant(isScalar(node), `there is no scalar at ${keys.join(".")}`);
  return fill(tree.inPlaceOf(node), value);
}

/** Gives a map a value of its own for the last key, in place of any that it had. Maps that are missing on the way are added. */
export function setValue(text: string, keys: Keys, value: Value): string {
  const tree = new SyntaxTree(text);
  const outer = keys.slice(0, -1);
  const key = keys[keys.length - 1];
  const parent = tree.find(outer);
  if (isMap(parent)) return fill(tree.atKey(parent, key), value);
  invariant(outer.length > 0, "the text is not a map");
  return setValue(text, outer, { [key]: value });
}

/** Like `setValue` for a key at the top, but spreads the map over lines. `unsafe` matches the characters to write as escapes. */
export function setSection(text: string, key: string, map: ValueMap, unsafe: RegExp): string {
  if (Object.keys(map).length === 0) return setValue(text, [key], map);
  const tree = new SyntaxTree(text);
  invariant(isMap(tree.root), "the text is not a map");
  const block = isBlock(tree.root);
  const gap = tree.atKey(tree.root, key);
  const head = block ? gap.head.trimEnd() : gap.head;
  const margin = " ".repeat(lastLine(head).search(/[^ ]/));
  const lines = indent(printLines(map, block, tree.json)).map((line) =>
    line.replace(unsafe, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`),
  );
  return head + (block ? ["", ...lines] : ["{", ...lines, "}"]).join(newlineOf(text) + margin) + gap.tail;
}
