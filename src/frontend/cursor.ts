/** A typed position in a spec. A reader moves from it to its children, or rejects the value that it finds there. */

import type { MemoryLimit } from "../nef/footprint.ts";
import { cached } from "../support/collections.ts";
import {
  type Place,
  type Problem,
  type Problems,
  Rejection,
  reject,
  type Source,
} from "../support/diagnostics/problems.ts";
import { composed } from "../support/unicode.ts";
import type { OpenedFiles } from "./data/opened-files.ts";
import type { Params } from "./readers/networks/params.ts";
import type { Flaws } from "./schema-check.ts";

/** What the values of one part of a spec share. */
export interface Scope {
  readonly source: Source;
  readonly flaws: Flaws;
  readonly problems: Problems;
  readonly params: Params;
  /** The names of the vectors of each vocabulary in scope. */
  readonly vocabularies: Map<string, readonly string[]>;
  readonly data: OpenedFiles;
  /** The cursors that `cursorAt` cannot reach from their parents, such as the root of each file. */
  readonly anchors: WeakMap<Place, Cursor<unknown>>;
  /** The limit of the backend that the spec is read for. */
  readonly memory: MemoryLimit;
}

type MapPart<T> = Exclude<Extract<T, object>, readonly unknown[]>;
type Item<T> = T extends readonly (infer Element)[] ? Element : never;
export type Key<T> = keyof MapPart<T> & string;
export type Child<T, K extends Key<T>> = Cursor<NonNullable<MapPart<T>[K]>>;

const BEYOND_ASCII = /[^ -~]/;
const spellings = new WeakMap<object, Map<string, string>>();

/** The cursor that a place came from, for a tool that shows what the spec says there. `scope` is any of that spec's. */
export function cursorAt(scope: Scope, place: Place): Cursor<unknown> | undefined {
  const known = scope.anchors.get(place);
  if (known || !place.parent || place.key === undefined) return known;
  const parent = cursorAt(scope, place.parent) as Cursor<Record<string, unknown> | unknown[]> | undefined;
  return typeof place.key === "number" ? parent?.item(place.key) : parent?.get(place.key);
}

/** Methods take their type from `this`, so that a cursor can stand for one of any wider type. */
export class Cursor<T> {
  private knownPlace?: Place;
  private isChild = false;

  constructor(
    readonly value: T,
    readonly scope: Scope,
    readonly parent?: Cursor<unknown>,
    readonly key?: string | number,
    /** If set, the map's other keys are hidden. */
    private readonly visible?: readonly string[],
  ) {}

  /** The same map, as if it had no keys but these. */
  only(keys: readonly string[]): Cursor<T> {
    const visible = keys.filter((key) => this.visible?.includes(key) ?? true);
    return new Cursor(this.value, this.scope, this.parent, this.key, visible);
  }

  get source(): Source {
    return this.scope.source;
  }

  /** Where this value is, as plain data for the model and for messages. */
  get place(): Place {
    if (!this.knownPlace) {
      this.knownPlace = { source: this.source, parent: this.parent?.place, key: this.key };
      if (!this.isChild) this.scope.anchors.set(this.knownPlace, this);
    }
    return this.knownPlace;
  }

  /** The nearest enclosing key, which is what messages call this value. */
  get name(): string {
    return typeof this.key === "string" ? this.key : (this.parent?.name ?? "the spec");
  }

  get isList(): boolean {
    return Array.isArray(this.value);
  }

  get isMap(): boolean {
    return typeof this.value === "object" && !this.isList;
  }

  /** The keys of a map; none for anything else. */
  keys<V>(this: Cursor<V>): Key<V>[] {
    const record = this.value as Record<string, unknown>;
    return this.isMap
      ? (Object.keys(record)
          .filter((key) => record[key] !== undefined && (this.visible?.includes(key) ?? true))
          .map(composed) as Key<V>[])
      : [];
  }

  has<V>(this: Cursor<V>, key: Key<V>): boolean {
    const map = this.value as Record<string, unknown>;
    if (!this.isMap || this.visible?.includes(key) === false) return false;
    if (Object.hasOwn(map, key)) return map[key] !== undefined;
    const written = this.spelling(key);
    return written !== key && map[written] !== undefined;
  }

  get<V, K extends Key<V>>(this: Cursor<V>, key: K): Child<V, K> | undefined {
    return this.has(key) ? this.child(key) : undefined;
  }

  /** Rejects a missing key, unless an unknown key, which has been reported, is likely to be its misspelling. */
  need<V, K extends Key<V>>(this: Cursor<V>, key: K, hint = ""): Child<V, K> {
    if (this.has(key)) return this.child(key);
    this.requireKnownKeys();
    return this.reject(`"${key}" is missing`, hint, "key");
  }

  /** Which one of these keys the map has. */
  oneOf<V, K extends Key<V>>(this: Cursor<V>, keys: readonly K[]): K {
    const present = keys.filter((key) => this.has(key));
    if (present.length === 1) return present[0];
    if (present.length > 1)
      this.child(present[1]).reject(`"${present[1]}" cannot go with "${present[0]}"`, "keep one of them", "key");
    this.requireKnownKeys();
    return this.reject(`${this.name} is incomplete`, `give one of: ${keys.join(", ")}`, "key");
  }

  /** Rejects these keys, which would have no effect. */
  forbid<V>(this: Cursor<V>, keys: readonly Key<V>[], reason: string): void {
    for (const key of keys) this.get(key)?.reject(`"${key}" ${reason}`, "remove it", "key");
  }

  /** Rejects every key but these and `description`, though the schema knows it. */
  allowOnly<V>(this: Cursor<V>, keys: readonly string[], reason: string): void {
    this.requireKnownKeys();
    this.forbid(
      this.keys().filter((key) => key !== "description" && !keys.includes(key)),
      reason,
    );
  }

  get length(): number {
    return Array.isArray(this.value) ? this.value.length : 0;
  }

  item<V>(this: Cursor<V>, index: number): Cursor<Item<V>> {
    return this.child(index);
  }

  /** The items of a list, or else the value alone. */
  items<V>(this: Cursor<V>): Cursor<Item<V> | Exclude<V, object>>[] {
    return Array.isArray(this.value) ? this.value.map((_, k) => this.child(k)) : [this as Cursor<never>];
  }

  /** This cursor, narrowed to a scalar. Rejects a list or a map. */
  scalar<V>(this: Cursor<V>): Cursor<Exclude<V, object>> {
    if (typeof this.value === "object")
      this.reject(`${this.name} has a ${this.isList ? "list" : "map"} where a number belongs`, "give one number");
    return this as Cursor<never>;
  }

  /** Gives up quietly on a map with an unknown key, since errors that follow from it would only mislead. */
  requireKnownKeys(): void {
    if (this.scope.flaws.withUnknownKeys.has(this.value)) throw new Rejection();
  }

  reject(message: string, hint: string, point?: Problem["point"]): never {
    return reject(this.place, message, hint, point);
  }

  /** The key as the map spells it. A file's text is normalised to NFC when read, but a program's object or a flag may not be. */
  private spelling(key: string): string {
    const map = this.value as object;
    if (!BEYOND_ASCII.test(key) || Object.hasOwn(map, key)) return key;
    return cached(spellings, map, () => new Map(Object.keys(map).map((own) => [composed(own), own]))).get(key) ?? key;
  }

  private child<C>(key: string | number): Cursor<C> {
    const written = typeof key === "string" ? this.spelling(key) : key;
    if (this.scope.flaws.values.get(this.value)?.has(`${written}`)) throw new Rejection();
    const value = (this.value as Record<string | number, unknown>)[written];
    const child = new Cursor((typeof value === "string" ? composed(value) : value) as C, this.scope, this, key);
    child.isChild = true;
    return child;
  }
}

/** A map and the `defaults` that it falls back on, nearest first. */
export class Layers<T> {
  constructor(
    readonly own: Cursor<T>,
    private readonly defaults: readonly Cursor<T>[],
  ) {}

  /** The nearest layer that has any of these keys. */
  layerWith(...keys: Key<T>[]): Cursor<T> | undefined {
    for (const key of keys) if (this.own.has(key)) return this.own;
    return this.defaults.find((layer) => keys.some((key) => layer.has(key)));
  }

  has(key: Key<T>): boolean {
    return this.layerWith(key) !== undefined;
  }

  get<K extends Key<T>>(key: K): Child<T, K> | undefined {
    return this.own.get(key) ?? (this.defaults.length > 0 ? this.layerWith(key)?.get(key) : undefined);
  }

  need<K extends Key<T>>(key: K, hint: string): Child<T, K> {
    for (const layer of this.defaults) if (!this.layerWith(key)) layer.requireKnownKeys();
    return this.get(key) ?? this.own.need(key, hint);
  }

  requireKnownKeys(): void {
    this.own.requireKnownKeys();
    for (const layer of this.defaults) layer.requireKnownKeys();
  }
}
