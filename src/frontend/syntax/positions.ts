/** An outline of where each key and value lies in a text. It is built only for a message's position, and for `tune`. */

import { CORE_SCHEMA, EVENT_ID, getScalarValue, parseEvents, SCALAR_STYLE } from "js-yaml";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import type { Place } from "../../support/diagnostics/problems.ts";

export interface Outline {
  readonly start: number;
  readonly end: number;
  /** A scalar's value as a string, which is how it would read as a key. */
  readonly text?: string;
  /** A list's items by position, or a map's values by key. */
  readonly children?: Map<string, OutlineEntry>;
  /** The scalar has an anchor, so aliases elsewhere may share it. */
  readonly anchored?: boolean;
}

interface OutlineEntry {
  readonly key?: Outline;
  readonly value: Outline;
}

interface Duplicate {
  readonly first: Outline;
  readonly second: Outline;
}

export function outline(text: string): { root?: Outline; duplicates: Duplicate[] } {
  const events = parseEvents(text, { maxDepth: LIMITS.nesting + 1 });
  const anchors = new Map<string, Outline>();
  const duplicates: Duplicate[] = [];
  let next = 1;

  function fill(children: NonNullable<Outline["children"]>, isMap: boolean): void {
    while (events[next].type !== EVENT_ID.POP) {
      const key = isMap ? read() : undefined;
      const name = key ? (key.text ?? "") : `${children.size}`;
      const first = children.get(name)?.key;
      if (first && key) duplicates.push({ first, second: key });
      children.set(name, { key, value: read() });
    }
    next++;
  }

  function read(): Outline {
    const event = events[next++];
    if (event.type === EVENT_ID.DOCUMENT || event.type === EVENT_ID.POP) return { start: -1, end: -1 };
    const anchor = text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return anchors.get(anchor) ?? { start: event.anchorStart, end: event.anchorEnd };
    let node: Outline;
    if (event.type === EVENT_ID.SCALAR) {
      const value = getScalarValue(text, event);
      const resolved = event.style === SCALAR_STYLE.PLAIN ? CORE_SCHEMA.resolveImplicitScalarTag(value).value : value;
      node = { start: event.valueStart, end: event.valueEnd, text: `${resolved}`, anchored: anchor !== "" };
    } else {
      const children = new Map();
      node = { start: event.start, end: event.start + 1, children };
      fill(children, event.type === EVENT_ID.MAPPING);
    }
    if (anchor) anchors.set(anchor, node);
    return node;
  }

  return { root: events.length > 2 ? read() : undefined, duplicates };
}

/** A map's entry, which may have come in by a merge key. */
export function childOf(node: Outline, name: string): OutlineEntry | undefined {
  const own = node.children?.get(name);
  const merged = node.children?.get("<<")?.value;
  if (own || !merged) return own;
  const items = [...(merged.children?.values() ?? [])];
  const sources = items[0]?.key ? [merged] : items.map(({ value }) => value);
  return sources.map((source) => childOf(source, name)).find(Boolean);
}

/** The keys, and the positions in lists, that lead to a value. */
export type Keys = readonly string[];

export const keysOf = (place: Place): (string | number)[] =>
  place.parent && place.key !== undefined ? [...keysOf(place.parent), place.key] : [];

export const nodeAt = (root: Outline | undefined, keys: Keys): Outline | undefined =>
  keys.reduce<Outline | undefined>((node, key) => node && childOf(node, key)?.value, root);

export function lineStarts(text: string): number[] {
  const starts = [0];
  for (const { index, 0: ending } of text.matchAll(/\r\n?|\n/g)) starts.push(index + ending.length);
  return starts;
}

/** The line of an offset, from 0. */
export function lineAt(starts: readonly number[], offset: number): number {
  let line = 0;
  for (let step = 2 ** 30; step >= 1; step /= 2) if (starts[line + step] <= offset) line += step;
  return line;
}
