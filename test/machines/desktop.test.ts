import { readdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { cli, example, parseCsv, workspace } from "../helpers/files.ts";

/** The first renames onto an existing file that matches fail, as on Windows while a spreadsheet has it open. */
const lock = (pattern, times = Number.POSITIVE_INFINITY) => `
const fs = require("node:fs"), rename = fs.renameSync;
let left = ${times};
fs.renameSync = (from, to) => {
  if (${pattern}.test(to) && fs.existsSync(to) && left-- > 0) throw Object.assign(new Error("EPERM"), { code: "EPERM" });
  rename(from, to);
};
require("node:module").syncBuiltinESMExports();`;

function desktop(files) {
  const space = workspace(files);
  return { ...space, locked: (...args) => space.node("--require", "./lock.cjs", cli, ...args) };
}

const RUN = ["run", example("integrator"), "-o"];

test("a run whose output is locked for a moment replaces it", () => {
  const { locked, read, folder } = desktop({ "lock.cjs": lock(/\.csv$/, 2), "o.csv": "old" });
  expect(locked(...RUN, "o.csv").status).toBe(0);
  expect(parseCsv(read("o.csv")).rows).toHaveLength(1000);
  expect(readdirSync(folder).sort()).toEqual(["lock.cjs", "o.csv"]);
});

test("a run whose output stays locked is kept under a free name, which it gives", () => {
  const { locked, nefc, read } = desktop({ "lock.cjs": lock(/\.csv$/), "o.csv": "old", "o.new.csv": "mine" });
  const { status, stdout, stderr } = locked(...RUN, "o.csv", "--json", "--quiet");
  expect(stderr).toMatch(/cannot replace \S*o\.csv, so the new file is \S*o\.new2\.csv/);
  expect([status, JSON.parse(stdout).output]).toEqual([0, expect.stringMatching(/o\.new2\.csv$/)]);
  nefc(...RUN, "free.csv");
  expect(["o.csv", "o.new.csv", "o.new2.csv"].map(read)).toEqual(["old", "mine", read("free.csv")]);
});

test("a sweep whose output is locked goes on, into one other file", () => {
  const { locked, nefc, read, folder } = desktop({ "lock.cjs": lock(/\bo\.csv$/), "o.csv": "old" });
  const sweep = ["sweep", example("integrator"), "--seeds", "3", "--jobs", "1", "-o"];
  const { status, stderr } = locked(...sweep, "o.csv");
  expect(stderr).toMatch(/wrote \S*o\.new\.csv/);
  expect(stderr.match(/cannot replace/g)).toHaveLength(1);
  expect([status, ...readdirSync(folder).sort()]).toEqual([0, "lock.cjs", "o.csv", "o.new.csv"]);
  nefc(...sweep, "free.csv");
  expect(["o.csv", "o.new.csv"].map(read)).toEqual(["old", read("free.csv")]);
});

test("a locked file that is found by its name is kept too, but the command fails", () => {
  const { locked, read } = desktop({ "lock.cjs": lock(/model\.js$/), "m/model.js": "old" });
  const { status, stderr } = locked("compile", example("integrator"), "-o", "m");
  expect([status, stderr]).toEqual([3, expect.stringContaining("model.new.js")]);
  expect(read("m/model.new.js")).toContain("start");
});

test("a compiled folder takes what its modules import, and they still share it", () => {
  const { nefc, node, path, read } = workspace({
    "src/spec.yaml": `
time: 0.001
nodes: { a: { module: nodes/a.mjs, outputs: 1 }, b: { module: b.mjs, outputs: 1 } }
probes: { a: { target: a, synapse: 0 }, b: { target: b, synapse: 0 } }`,
    "src/nodes/a.mjs": `
import { readFileSync } from "node:fs";
import { shared } from "../../src/lib/shared.mjs";
import old from "../lib/old%20style.js";
// import gone from "./gone.mjs";
const { linked } = await import("./linked.mjs");
const data = Number(readFileSync(new URL("./data.txt", import.meta.url)));
shared.loads++;
export default () => ({ step: () => [old + linked + data] });`,
    "src/b.mjs": `import { shared } from "./lib/shared.mjs";
shared.loads++;
export default () => ({ step: () => [shared.loads] });`,
    "src/lib/shared.mjs": 'import "./cycle.mjs"; export const shared = { loads: 0 };',
    "src/lib/cycle.mjs": 'import "./shared.mjs";',
    "src/lib/old style.js": 'module.exports = require("./one");',
    "src/lib/one.json": "1",
    "src/nodes/data.txt": "300",
    "src/far/linked.mjs": 'export { linked } from "./twenty.mjs";',
    "src/far/twenty.mjs": "export const linked = 20;",
  });
  symlinkSync(path("src/far/linked.mjs"), path("src/nodes/linked.mjs"));
  expect(nefc("compile", "src/spec.yaml", "--allow-modules", "-o", "m").status).toBe(0);
  rmSync(path("src"), { recursive: true });
  renameSync(path("m"), path("moved"));
  expect(nefc("run", "moved", "--allow-modules", "-o", "o.csv").stderr).toContain("wrote");
  expect(parseCsv(read("o.csv")).rows[0].slice(1).map(Number)).toEqual([321, 2]);
  const program = `const { start } = await import("./moved/model.js");
const { a, b } = await (await start()).run(); console.log(a.data[0], b.data[0]);`;
  expect(node("--input-type=module", "-e", program).stdout).toBe("321 2\n");
});
