import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "./helpers/files.ts";
import { linksOf, page, pages } from "./helpers/manual.ts";

test("the gallery has every example with its figure; npm run gallery writes it", () => {
  const links = linksOf(page("docs/gallery.md")).map(({ path }) => path);
  for (const file of readdirSync(join(root, "examples")).filter((name) => name.endsWith(".yaml")))
    expect(links).toEqual(expect.arrayContaining([`../examples/${file}`, `figures/${file.replace(".yaml", ".svg")}`]));
});

test("each entry of the gallery has one sentence", () => {
  const sentences = [...page("docs/gallery.md").matchAll(/^## .*\n\n(.*)/gm)].map((match) => match[1]);
  expect(sentences.length).toBeGreaterThan(0);
  expect(sentences.filter((text) => /\. \S/.test(text))).toEqual([]);
});

test("a page shows each figure, and together they add less than 1 MB to the package", () => {
  const figures = readdirSync(join(root, "docs/figures")).map((name) => `figures/${name}`);
  const links = pages.flatMap((name) => linksOf(page(name)).map(({ path }) => path));
  expect(figures.filter((path) => !links.includes(path))).toEqual([]);
  expect(figures.reduce((sum, path) => sum + statSync(join(root, "docs", path)).size, 0)).toBeLessThan(1e6);
});
