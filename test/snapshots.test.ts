/** What people read, whole. After a change that is meant, `npx vitest run test/snapshots.test.ts --update` writes the files anew. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root, workspace } from "./helpers/files.ts";

const folder = join(root, "test", "fixtures", "snapshots");
const specs = Object.fromEntries(
  readdirSync(folder)
    .filter((name) => name.endsWith(".yaml"))
    .map((name) => [name, readFileSync(join(folder, name), "utf8")]),
);

/** Drops the column of milliseconds from the table of passes, since it differs from run to run. */
const withoutTimes = (text) => text.replace(/^([a-z-]+ {2,})(ms|\d+\.\d) {2,}/gm, "$1");

const CASES = [
  ["syntax-error", 2, "validate syntax-error.yaml"],
  ["spec-errors", 2, "validate spec-errors.yaml"],
  ["model-errors", 2, "validate model-errors.yaml"],
  ["usage-error", 2, "run square.yaml --disable-pass fuze"],
  ["run-error", 3, "run run-error.yaml --quiet"],
  ["inspect", 0, "inspect square.yaml"],
  ["graph", 0, "compile square.yaml --emit graph"],
  ["dot", 0, "compile square.yaml --emit dot"],
  ["plan", 0, "compile square.yaml --emit plan"],
  ["wgsl", 0, "compile square.yaml --emit code --backend webgpu"],
];

test.each(CASES)("%s", async (name, code, command) => {
  const { status, stdout, stderr } = workspace(specs).nefc(...command.split(" "));
  await expect(`$ nefc ${command}\n${withoutTimes(stdout + stderr)}`).toMatchFileSnapshot(join(folder, `${name}.txt`));
  expect(status).toBe(code);
});

test("no snapshot is left without its case", () => {
  const kept = readdirSync(folder).filter((name) => name.endsWith(".txt"));
  expect(kept.sort()).toEqual(CASES.map(([name]) => `${name}.txt`).sort());
});
