/** The cache's keys: a hash of all that a solve's result depends on. */

import { createHash } from "node:crypto";
import manifest from "../../../package.json" with { type: "json" };

/** Raise this with any change to the bits of decoders or rate tables. `test/io/cache.test.ts` watches them. */
export const ALGORITHM_VERSION = 3;

/** JavaScript leaves the last bits of `Math.exp` and its like to the engine, which may leave them to the system. */
const versions = (): unknown[] => {
  const { node, v8 } = process.versions;
  return [ALGORITHM_VERSION, manifest.version, node, v8, process.platform, process.arch];
};

const leafText = (value: unknown): string => {
  if (typeof value === "function" || typeof value === "symbol") throw new Error(`a key cannot hold a ${typeof value}`);
  if (typeof value === "string") return JSON.stringify(value);
  return Object.is(value, -0) ? "-0" : `${value}`;
};

/**
 * The SHA-256 of plain data: objects, arrays and typed arrays. It walks breadth first and describes each object once,
 * since expression trees may be deep and share their subtrees.
 */
export function keyOf(inputs: unknown): string {
  const positions = new Map<object, number>();
  const refer = (value: unknown): string => {
    if (typeof value !== "object" || value === null) return leafText(value);
    if (!positions.has(value)) positions.set(value, positions.size);
    return `@${positions.get(value)}`;
  };
  const lines = [] as string[];
  const arrays = [] as Float64Array[];
  refer([versions(), inputs]);
  for (const value of positions.keys()) {
    if (value instanceof Float64Array) {
      arrays.push(value);
      lines.push(`<${value.length}>`);
    } else if (Array.isArray(value)) lines.push(`[${value.map(refer)}]`);
    else if (Symbol.iterator in value) throw new Error(`a key cannot hold a ${value.constructor.name}`);
    else lines.push(`{${Object.keys(value).map(leafText)}:${Object.values(value).map(refer)}}`);
  }
  const hash = createHash("sha256").update(`${lines.join("\n")}\n\n`);
  for (const array of arrays) hash.update(array);
  return hash.digest("hex");
}
