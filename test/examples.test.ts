import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../src/index.ts";
import { example, root } from "./helpers/files.ts";
import { column, largest, simulate } from "./helpers/simulate.ts";

const examples = readdirSync(join(root, "examples")).filter((name) => name.endsWith(".yaml"));
const benchmarks = ["channel", "lorenz", "memory", "convolution", "wide", "xor", "alif", "weights", "learning"];
const paths = [...examples.map((name) => `examples/${name}`), ...benchmarks.map((name) => `bench/models/${name}.yaml`)];

test.each(paths)("%s passes its checks with no warning", async (path) => {
  const { checks, warnings } = await check(join(root, path), { allowModules: true, lock: false });
  expect(checks.filter(({ passed }) => !passed)).toEqual([]);
  expect(warnings).toEqual([]);
});

test("the Lorenz example visits both wings of the attractor, and stays within its radius", async () => {
  const { xyz } = await simulate(readFileSync(example("lorenz"), "utf8"));
  const x = column(xyz, 0);
  // The wings' centres are at x = ±8.5.
  expect(Math.min(...x)).toBeLessThan(-8.5);
  expect(Math.max(...x)).toBeGreaterThan(8.5);
  expect(largest(xyz.data)).toBeLessThan(60);
});
