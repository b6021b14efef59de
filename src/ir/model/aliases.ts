import { cached } from "../../support/collections.ts";
import { composed } from "../../support/unicode.ts";
import type { Header } from "./model.ts";

const tables = new WeakMap<object, ReadonlyMap<string, string>>();

/** Resolves every alias along a path that a program gives, such as the name in `sim.setInput`. */
export function resolvePath({ aliases }: Header, written: string): string {
  if (!aliases || typeof written !== "string") return written;
  const table = cached(tables, aliases, () => new Map(aliases));
  const follow = (path: string): string => table.get(path) ?? path;
  const [first, ...rest] = composed(written).split(".");
  return rest.reduce((path, name) => follow(`${path}.${name}`), follow(first));
}
