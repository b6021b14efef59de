import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { optionalPasses } from "../src/passes/pipeline.ts";
import { example, root, workspace } from "./support/files.ts";
import { simulate } from "./support/simulate.ts";

const page = (name) => readFileSync(join(root, name), "utf8");
const block = (text, language) => text.split(`\`\`\`${language}\n`)[1].split("```")[0];

test("the README shows the example as it is, and what check says of it", () => {
  const spec = readFileSync(example("integrator"), "utf8");
  expect(block(page("README.md"), "yaml")).toContain(spec);
  const { stdout } = workspace({ "examples/integrator.yaml": spec }).nefc("check", "examples/integrator.yaml");
  expect(block(page("README.md"), "console")).toContain(stdout);
});

test("the library page's program runs against the built package", () => {
  const files = {
    "main.mjs": block(page("docs/library.md"), "js"),
    "examples/integrator.yaml": page("examples/integrator.yaml"),
  };
  const { node, path } = workspace(files);
  mkdirSync(path("node_modules"));
  symlinkSync(root, path("node_modules/nefc"), "junction");
  expect(node("main.mjs")).toMatchObject({ status: 0, stdout: "500\n" });
});

test("the architecture page marks every optional pass", () => {
  expect([...page("docs/architecture.md").matchAll(/`([a-z-]+)`†/g)].map(([, name]) => name)).toEqual(optionalPasses);
});

test.each(["neurons", "learning", "parts", "vocabularies"])("the spec on the page %s runs", async (name) => {
  const traces = Object.values(await simulate(block(page(`docs/${name}.md`), "yaml")));
  expect(traces.map(({ time, data }) => [time.length, data.some(Boolean)])).toEqual([[1000, true]]);
});
