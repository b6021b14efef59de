import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";
import { root } from "./helpers/files.ts";

const src = join(root, "src");
const partOf = (path) => relative(src, path).split(sep)[0];

test("imports run down the architecture's table, and within a row from left to right", () => {
  const rows = readFileSync(join(root, "docs", "architecture.md"), "utf8").match(/^\| `src\/[^|]*/gm);
  const order = rows.flatMap((row) => [...row.matchAll(/`(?:src\/)?([^`]+)`/g)].map(([, name]) => name));
  expect(order.toSorted()).toEqual(readdirSync(src).sort());
  const upward = readdirSync(src, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .flatMap((name) => {
      const file = join(src, name);
      return [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+\.ts)"/g)]
        .filter(([, target]) => order.indexOf(partOf(join(dirname(file), target))) < order.indexOf(partOf(file)))
        .map(([, target]) => `${name} imports ${target}`);
    });
  expect(upward).toEqual([]);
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
