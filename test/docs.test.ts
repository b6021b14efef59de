import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { reference } from "../scripts/reference.ts";
import { optionalPasses } from "../src/passes/pipeline.ts";
import { root } from "./helpers/files.ts";
import { blocksOf, canRun, linksOf, page, pages } from "./helpers/manual.ts";

const anchorsOf = (text) =>
  [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("the reference is current; npm run reference writes it", () => {
  expect(page("docs/reference.md")).toBe(reference());
});

test("the reference names every key of the schema, and gives each a meaning", () => {
  const text = page("docs/reference.md");
  JSON.parse(page("schema/nefc.schema.json"), (name, value) => {
    if (name === "properties") for (const key of Object.keys(value)) expect(text).toContain(`${key}\``);
    return value;
  });
  expect(text).not.toMatch(/\| +\|/);
});

test("the README shows the example as it is, and leads to every page", () => {
  expect(page("README.md")).toContain(page("examples/integrator.yaml"));
  expect(linksOf(page("README.md")).map(({ path }) => path)).toEqual(expect.arrayContaining(pages.slice(1)));
});

test("the architecture page marks every optional pass", () => {
  expect([...page("docs/architecture.md").matchAll(/`([a-z-]+)`†/g)].map(([, name]) => name)).toEqual(optionalPasses);
});

test.each(pages)("each block of %s is run by the long tests, or says why it is not", (name) => {
  const blocks = blocksOf(page(name));
  expect(blocks.filter((block) => !block.excuse && !canRun(block))).toEqual([]);
  expect(blocks.filter((block) => "excuse" in block).length * 2).toBe(
    page(name).match(/^[ >]*(```|~~~)/gm)?.length ?? 0,
  );
  for (const { excuse = "" } of blocks)
    for (const [file] of excuse.matchAll(/test\/\S+\.ts/g)) expect(existsSync(join(root, file)), file).toBe(true);
});

test.each(pages)("the links of %s lead somewhere", (name) => {
  const broken = linksOf(page(name)).filter(({ path, anchor }) => {
    const target = path ? join(dirname(name), path) : name;
    return !existsSync(join(root, target)) || (anchor && !anchorsOf(page(target)).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test.each(pages)("the source and test files that %s names exist", (name) => {
  const named = [...page(name).matchAll(/`((?:src|test|scripts|schema)\/[\w./-]*)`/g)].map(([, path]) => path);
  expect(named.filter((path) => !existsSync(join(root, path)))).toEqual([]);
});
