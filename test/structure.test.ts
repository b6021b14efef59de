import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";
import { root } from "./helpers/files.ts";

const src = join(root, "src");
const partOf = (name) => name.split(sep)[0];

/** The text of each source file, by its path within `src`. */
const sources = new Map(
  readdirSync(src, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => [name, readFileSync(join(src, name), "utf8")]),
);

/** Imports of types count, and so do those that wait until they are needed. */
const importsOf = (name) =>
  [...sources.get(name).matchAll(/(?:from |import\()"(\.[^"]+\.ts)"/g)].map(([, target]) =>
    join(dirname(name), target),
  );

test("imports run down the architecture's table", () => {
  const rows = readFileSync(join(root, "docs", "architecture.md"), "utf8").match(/^\| `src\/[^|]*/gm);
  const order = rows.flatMap((row) => [...row.matchAll(/`(?:src\/)?([^`]+)`/g)].map(([, name]) => name));
  expect(order.toSorted()).toEqual(readdirSync(src).sort());
  const upward = [...sources.keys()].flatMap((name) =>
    importsOf(name)
      .filter((target) => order.indexOf(partOf(target)) < order.indexOf(partOf(name)))
      .map((target) => `${name} imports ${target}`),
  );
  expect(upward).toEqual([]);
});

test("no imports form a cycle", () => {
  const done = new Set();
  const cycles = [];
  const visit = (name, path) => {
    if (path.includes(name)) cycles.push([...path.slice(path.indexOf(name)), name].join(" -> "));
    else if (!done.has(name)) {
      for (const target of importsOf(name)) visit(target, [...path, name]);
      done.add(name);
    }
  };
  for (const name of sources.keys()) visit(name, []);
  expect(cycles).toEqual([]);
});

test("the built library loads no package but the YAML parser until it is used, and nothing of Node's", () => {
  const loaded = new Set(["./index.js"]);
  const bundled = new Set();
  for (const name of loaded) {
    const code = name.startsWith(".") ? readFileSync(join(root, "dist", name), "utf8") : "";
    for (const [, target] of code.matchAll(/^import .*"([^"]+)";$/gm)) loaded.add(target);
    for (const [, library] of code.matchAll(/^\/\/#region .*node_modules\/([^/]+)/gm)) bundled.add(library);
  }
  expect([...[...loaded].filter((name) => !name.startsWith(".")), ...bundled]).toEqual(["js-yaml"]);
});

test("an exported type's name has one definition, apart from the spec's types, which are used as Spec.NAME", () => {
  const written = [...sources].filter(([name]) => !name.includes("generated"));
  const names = written.flatMap(([, text]) =>
    [...text.matchAll(/^export (?:interface|type|class) (\w+)/gm)].map(([, name]) => name),
  );
  expect(names.filter((name, k) => names.indexOf(name) !== k)).toEqual([]);
});

test("nothing outside backends compares a backend's name", () => {
  const branching = /[!=]== "(webgpu|reference)"|case "(cpu|webgpu|reference)"|backend [!=]== "/;
  expect(
    [...sources].filter(([name, text]) => partOf(name) !== "backends" && branching.test(text)).map(([name]) => name),
  ).toEqual([]);
});
