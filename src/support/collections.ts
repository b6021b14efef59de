/** Helpers for maps, records and arrays. */

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The entry for `key`, made on first use. */
export function cached<K, V>(
  store: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => NoInfer<V>,
): V {
  let value = store.get(key);
  if (value === undefined) {
    value = make();
    store.set(key, value);
  }
  return value;
}

export function total<T>(items: Iterable<T>, amount: (item: T) => number): number {
  let sum = 0;
  for (const item of items) sum += amount(item);
  return sum;
}

export function mapValues<A, B>(
  record: Readonly<Record<string, A>>,
  change: (value: A, name: string) => B,
): Record<string, B> {
  // Start from a copy, in which even __proto__ is an own key and so can be assigned like any other.
  const result: Record<string, unknown> = { ...record };
  for (const name of Object.keys(record)) result[name] = change(record[name], name);
  return result as Record<string, B>;
}

/** Copies a typed array to a list. Spreading, or `Array.from`, boxes every number and takes several times as long. */
export function listOf(values: Float64Array): number[] {
  const list: number[] = [];
  for (let k = 0; k < values.length; k++) list.push(values[k]);
  return list;
}

/** A copy with no spare room. A list that was filtered, spread or pushed to reserves space for 16 more items. */
export const trimmed = <T>(list: readonly T[]): T[] => list.slice();

/** `list` itself if `changed` has the same items, so that an unchanged part of a model is not stored twice. */
export const sameOr = <T>(list: readonly T[], changed: readonly T[]): readonly T[] =>
  changed.length === list.length && changed.every((item, k) => item === list[k]) ? list : trimmed(changed);

export const roundUp = (count: number, multiple: number): number => Math.ceil(count / multiple) * multiple;

/** A stable counting sort. The positions whose key is `k` are in `order`, from `starts[k]` up to `starts[k + 1]`. */
export function sortByKey(keys: ArrayLike<number>, keyCount: number): { starts: Int32Array; order: Int32Array } {
  const starts = new Int32Array(keyCount + 1);
  const order = new Int32Array(keys.length);
  for (let k = 0; k < keys.length; k++) starts[keys[k] + 1]++;
  for (let key = 0; key < keyCount; key++) starts[key + 1] += starts[key];
  const next = starts.slice();
  for (let k = 0; k < keys.length; k++) order[next[keys[k]]++] = k;
  return { starts, order };
}

/** How many of the rising `values` are at most `limit`. */
export function countUpTo(values: Float64Array, limit: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
