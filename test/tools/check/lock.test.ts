import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../../src/index.ts";
import { compare, summarise } from "../../../src/tools/check/lock.ts";
import { studentQuantile } from "../../../src/tools/check/statistics.ts";
import { root, workspace } from "../../helpers/files.ts";

const stored = join(root, "test/fixtures/stored/lock-1/first.yaml");
const SPEC = readFileSync(stored, "utf8");
const statuses = ({ lock }) => Object.fromEntries(lock.entries.map(({ entry, status }) => [entry, status]));

/** Its one error is `level`, at every seed. */
const steady = (level, name = "off") =>
  `time: 0.002\ninputs: { u: ${level} }\nprobes:\n  u: { target: u, synapse: 0 }\nchecks:\n  ${name}: { probe: u, expect: 0, rmse: 9 }\n`;

async function locked(spec, files = {}) {
  const space = workspace({ "m.yaml": spec, ...files });
  await check(space.path("m.yaml"), { update: true, seeds: 3 });
  return space;
}

test.each([
  [0.025, 1, 12.706],
  [0.025, 2, 4.303],
  [0.005, 10, 3.169],
  [0.001, 19, 3.579],
])("Student's t at %f with %i degrees of freedom is as in printed tables", (tail, freedom, wanted) =>
  expect(studentQuantile(tail, freedom)).toBeCloseTo(wanted, 3),
);

test("the allowance follows the seeds and the number of entries, and has floors", () => {
  const results = (entries, mean, spread, values) => {
    const names = Array.from({ length: entries }, (_, k) => `${k}`);
    const lock = { seeds: 20, settings: [], errors: new Map(names.map((name) => [name, { mean, spread }])) };
    return compare(
      names.map((entry) => ({ entry, values, scale: 3 })),
      lock,
    )[0];
  };
  // Student's t with 19 degrees of freedom, at 0.01 and at 0.001.
  expect(results(1, 1, 0.1, [1]).allowed).toBeCloseTo(Math.exp(2.539 * 0.1 * Math.sqrt(1.05)), 3);
  expect(results(10, 1, 0.1, [1, 1, 1, 1, 1]).allowed).toBeCloseTo(Math.exp(3.579 * 0.1 * 0.5), 3);
  expect(results(1, 1, 0, [1]).allowed).toBe(1.02);
  expect(results(1, 0, 0, [0]).allowed).toBeCloseTo(3e-4, 12);
  expect(results(1, 1, 0, [Number.NaN]).status).toBe("worse");
  expect(summarise([1, 2, 4])).toEqual({ mean: 2.333, spread: 1.5 });
});

test("the first lock file opens, and holds for other seeds and another backend", async () => {
  const report = await check(stored, { seed: 50, seeds: 5, backend: "reference" });
  expect(statuses(report)).toEqual({
    "check tracks max_error": "same",
    "check tracks rmse": "same",
    "origin a rmse": "same",
    "origin a.square rmse": "same",
    "probe value rmse": "same",
  });
  expect(report).toMatchObject({ passed: true, warnings: [] });
});

test.each([
  [{ N: 30 }, "origin a.square rmse", "worse"],
  [{ radius: 0.5 }, "probe value rmse", "worse"],
  [{ N: 150 }, "probe value rmse", "better"],
])("with %o, %s is %s, and the setting is pointed out", async (set, entry, status) => {
  const report = await check(stored, { set });
  expect([statuses(report)[entry], report.passed]).toEqual([status, status === "better"]);
  expect(report.warnings[0].message).toMatch(/this run has --set/);
});

test("a lock leaves the spec's own checks as they are", async () => {
  const plain = await check(stored, { lock: false });
  expect(plain.lock).toBeUndefined();
  expect((await check(stored)).checks).toEqual(plain.checks);
});

test("a spec needs no checks once it has a lock, whose seeds and settings are kept", async () => {
  const { path, read, write } = workspace({ "m.yaml": SPEC.split("checks:")[0] });
  await expect(check(path("m.yaml"))).rejects.toThrow(/no checks and no lock file/);
  await check(path("m.yaml"), { update: true, seeds: 3, time: 0.1 });
  const text = read("m.lock.json");
  expect(Object.keys(JSON.parse(text).errors)).toEqual(["origin a rmse", "origin a.square rmse", "probe value rmse"]);
  expect(await check(path("m.yaml"), { time: 0.1 })).toMatchObject({ passed: true, warnings: [], lock: { seeds: 3 } });
  expect((await check(path("m.yaml"))).warnings[0].message).toMatch(/made with --time 0.1/);
  await check(path("m.yaml"), { update: true, time: 0.1 });
  expect(read("m.lock.json")).toBe(text);
  write("m.yaml", "inputs: { u: 1 }\nprobes: { other: u }");
  await expect(check(path("m.yaml"))).rejects.toThrow(/nothing was checked/);
});

test("new and gone entries are reported, and fail nothing", async () => {
  const { path, write } = await locked(steady(1));
  write("m.yaml", steady(1, "__proto__"));
  const report = await check(path("m.yaml"));
  expect(statuses(report)).toEqual({ "check __proto__ rmse": "new", "check off rmse": "gone", "probe u rmse": "same" });
  expect(report.passed).toBe(true);
});

test("a damaged lock is refused until it is updated, and a later version always", async () => {
  const { path, write, read } = await locked(steady(1));
  const spec = path("m.yaml");
  const sound = read("m.lock.json");
  for (const damaged of [`<<<<<<< ours\n${sound}`, sound.replace('"mean": 1', '"mean": "1"'), "null"]) {
    write("m.lock.json", damaged);
    await expect(check(spec)).rejects.toThrow(/m.lock.json: error: the lock file is damaged/);
  }
  await check(spec, { update: true, seeds: 3 });
  expect(read("m.lock.json")).toBe(sound);
  write("m.lock.json", sound.replace('"version": 2', '"version": 3'));
  await expect(check(spec, { update: true })).rejects.toThrow(/has version 3/);
  await expect(check(spec, { update: true, seeds: 1 })).rejects.toThrow(/from 2 up/);
});

test("where the ideal model diverges, the lock does without probes and says so", async () => {
  const connections = "[{ pre: u, post: a }, { pre: a, post: a, weight: 100, synapse: 0.001 }]";
  const spec = `time: 0.1\ninputs: { u: 1 }\nensembles: { a: { neurons: 20 } }\nconnections: ${connections}\nprobes: { a: a }`;
  const path = workspace({ "m.yaml": spec }).path("m.yaml");
  expect((await check(path, { update: true, seeds: 2 })).warnings.at(-1).message).toMatch(/no probe is locked/);
  expect(statuses(await check(path))).toEqual({ "origin a rmse": "same" });
});

test("each reporter shows a rise, and keeps users' text as text", async () => {
  const { nefc, write, read } = await locked(steady(1));
  write("a&b,[c].yaml", steady(2));
  write("a&b,[c].lock.json", read("m.lock.json"));
  const reporters = ["github", "junit=r.xml", "markdown=r.md"].flatMap((name) => ["--reporter", name]);
  const { status, stdout, stderr } = nefc("check", "a&b,[c].yaml", "missing.yaml", ...reporters);
  expect(status).toBe(2);
  expect(stderr).toMatch(/measured +locked +allowed\n +FAIL +check off rmse +2 +1 +1.02\n/);
  expect(stdout.split("\n")).toEqual([
    "::error file=a&b%2C[c].yaml,line=6,title=nefc check::check off rmse has risen from 1 to 2, and seeds explain only 1.02",
    expect.stringMatching(/^::error file=missing.yaml,.*cannot read the spec.*%0Ahint/),
    "",
  ]);
  expect(read("r.xml")).toContain('<testsuites name="nefc check" tests="4" failures="1" errors="1">');
  expect(read("r.xml")).toMatch(/name="check off rmse" classname="a&#38;b,\[c\].yaml".*\n +<failure /);
  expect(read("r.md")).toContain("### a\\&b,\\[c\\].yaml: failed");
  expect(read("r.md")).toContain("| **FAIL** | check off rmse | 2 | 1 | 1.02 |");
  expect(nefc("check", "m.yaml", "--reporter", "junit", "--json").stderr).toMatch(/two reports would go/);
});

test("a folder stands for its specs, without data, parts and lock files", () => {
  const { nefc, write } = workspace({
    "models/a.yaml": `${steady(1)}networks: { p: { use: ./part.yaml } }`,
    "models/part.yaml": "nodes: { n: {} }",
    "models/data.json": "[1, 2]",
    "models/deep/b.yml": steady(1),
  });
  expect(nefc("check", "models", "--update", "--seeds", "2").status).toBe(0);
  write("models/deep/b.yml", steady(2));
  const { status, stdout } = nefc("check", "models", "--json");
  const { specs, checks } = JSON.parse(stdout);
  expect([status, checks.map(({ passed }) => passed)]).toEqual([1, [true, true]]);
  expect(specs.map(({ file, lock }) => [file, lock.passed])).toEqual([
    [join("models", "a.yaml"), true],
    [join("models", "deep", "b.yml"), false],
  ]);
  write("models/a.json", JSON.stringify({ inputs: { u: 1 } }));
  expect(nefc("check", "models").stderr).toMatch(/would share a.lock.json/);
});
