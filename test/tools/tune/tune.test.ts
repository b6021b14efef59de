import { existsSync, linkSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { check } from "../../../src/tools/check/check.ts";
import { EditableSpec } from "../../../src/tools/tune/editable-spec.ts";
import { findSettings } from "../../../src/tools/tune/settings.ts";
import { textWith } from "../../../src/tools/tune/trials.ts";
import { tune } from "../../../src/tools/tune/tune.ts";
import { workspace } from "../../helpers/files.ts";

const quick = { threads: 1, seeds: 3 };
const spec = (ensemble, limit = 0.05, value = 0.5) =>
  `# café\ntime: 0.1\ninputs: { in: ${value} }\nensembles:\n  a: ${ensemble} # kept\nconnections: [{ pre: in, post: a }]\nprobes: { out: a }\nchecks: { near: { probe: out, rmse: ${limit} } }\n`;

/** The head of a spec once every size is halved. Its checks read the ensembles in `read`. */
function halved(head, read = ["a", "b"], files = {}) {
  const tail = `\nprobes: {${read.map((path, k) => `p${k}: ${path}`)}}\nchecks: {${read.map((_, k) => `c${k}: {probe: p${k}, rmse: 1}`)}}`;
  const draft = new EditableSpec(workspace({ "spec.yaml": head + tail, ...files }).path("spec.yaml"), {});
  const { sizes, skipped } = findSettings(draft, () => {});
  return {
    text: textWith(draft, new Map(sizes.map((setting) => [setting, setting.value / 2]))).replace(tail, ""),
    skipped,
  };
}

// Each «before|after» marks a change.
test.each([
  "params: {N: «80|40»}\nensembles: {a: {neurons: N}, b: {neurons: 2*N}}",
  "params: {N: 80}\nensembles: {a: {neurons: «N|40»}, b: {neurons: «N|40»}}\nconnections: [{pre: a, post: b, weight: N/100}]",
  "params: {N: «80|40»}\nensembles: {a: {neurons: N}, b: {neurons: N}}\nconnections: [{pre: a, post: b.neurons}]",
  "params: {N: 80}\nensembles: {a: {neurons: «N|40»}, b: {neurons: «N|40»}}\nconnections: [{pre: a, post: b.neurons, weight: -N/40}]",
  "params: {N: 80}\nensembles: {a: {neurons: «N|40»}, b: {neurons: 9, kill: {indices: [1]}}}\nconnections: [{pre: b.neurons, post: a, weight: N, transform: {entries: 1}}]",
  "params: {D: 2}\nensembles: {a: {neurons: «50|25»*D, dimensions: D}, b: {neurons: D * «30|15», dimensions: D}}",
  "params: {D: 2}\nensembles: {a: {neurons: «50*D + 20|60», dimensions: D}, b: {neurons: «D^4|8»}}",
  "defaults: {ensemble: {neurons: «80|40»}}\nensembles: {a: {}, b: {neurons: «20|10»}}",
  "defaults: {ensemble: {neurons: 80}}\nensembles: {a: {«| neurons: 40 »}, b: {«| neurons: 40 »}, unchecked: {}}",
  "ensembles: {a: {neurons: &n «80|40»}, b: {neurons: *n}}",
  "ensembles: {a: &big {neurons: «80|40»}, b: {<<: *big, radius: 2}}",
  "ensembles: {a: {neurons: «20|10», eval_points: &n 80}, b: {neurons: «*n|40», encoders: [[1]]}}\nparams: {k: *n}\ninputs: {i: k}",
])("sizes change where they are written, and nothing else does: %j", (marked) => {
  const version = (k) => marked.replace(/«(.*?)\|(.*?)»/g, `$${k}`);
  expect(halved(version(1)).text).toBe(version(2));
});

test("a used file is sized through its params, and is otherwise left with the reason", () => {
  const files = {
    "open.yaml": "params: {N: 80}\nensembles: {e: {neurons: N}}",
    "shut.yaml": "ensembles: {e: {neurons: 80}}",
  };
  const { text, skipped } = halved(
    "networks: {a: {use: open.yaml}, b: {use: shut.yaml}}\nensembles: {c: {neurons: 9}}",
    ["a.e", "b.e"],
    files,
  );
  expect(text).toBe(
    "networks: {a: {use: open.yaml, with: { N: 40 }}, b: {use: shut.yaml}}\nensembles: {c: {neurons: 9}}",
  );
  expect(skipped).toEqual([
    { ensemble: "c", reason: "no check depends on them" },
    { ensemble: "b.e", reason: expect.stringContaining("shut.yaml has no param") },
  ]);
});

test.each([
  ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`)],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["Windows-1252", (text) => Buffer.from(text, "latin1")],
])("a spec in %s keeps every other byte", (_, encode) => {
  const text = (neurons) => encode(spec(`{ neurons: ${neurons} }`).replaceAll("\n", "\r\n"));
  const { path } = workspace({ "spec.yaml": text(200) });
  const draft = new EditableSpec(path("spec.yaml"), {});
  draft.write(path("new.yaml"), textWith(draft, new Map([[findSettings(draft, () => {}).sizes[0], 30]])));
  expect(readFileSync(path("new.yaml"))).toEqual(text(30));
});

test("a saturating ensemble gets a radius that holds its input, and fewer neurons", async () => {
  const { path } = workspace({ "spec.yaml": spec("{ neurons: 200 }", 0.15, 3) });
  const report = await tune(path("spec.yaml"), { ...quick, output: path("new.yaml") });
  expect(report).toMatchObject({ passed: true, finished: true, neurons_before: 200, seeds: 12 });
  expect(report.neurons_after).toBeLessThan(100);
  const [, neurons, radius] = /neurons: (\d+), radius: ([\d.]+)/.exec(report.text);
  expect(Number(radius)).toBeGreaterThanOrEqual(3);
  expect(readFileSync(path("new.yaml"), "utf8")).toBe(spec(`{ neurons: ${neurons}, radius: ${radius} }`, 0.15, 3));
  expect((await check(path("new.yaml"), { threads: 1, seed: 1000, seeds: 5 })).passed).toBe(true);
});

test("a JSON spec that is too small grows, stays JSON, and finds its files from another folder", () => {
  const small = {
    time: 0.1,
    inputs: { in: { file: "in.csv" } },
    ensembles: { a: { neurons: 2 } },
    connections: [{ pre: "in", post: "a" }],
    probes: { out: "a" },
    checks: { near: { probe: "out", rmse: 0.05 } },
  };
  const text = JSON.stringify(small, null, 2);
  const { nefc, read } = workspace({ "models/spec.json": text, "models/in.csv": "0,0.5\n" });
  const { status, stdout, stderr } = nefc(
    "tune",
    "models/spec.json",
    "-o",
    "out/new.json",
    "--seeds",
    "2",
    "--threads",
    "1",
  );
  expect(status).toBe(0);
  expect(stderr).toContain("growing: trying");
  expect(stdout).toMatch(/ensembles\.a\.neurons +2 +\d+/);
  expect(JSON.parse(read("out/new.json")).inputs.in.file).toBe("../models/in.csv");
  expect(nefc("check", "out/new.json").status).toBe(0);
  expect(read("models/spec.json")).toBe(text);
});

test("a radius changes without the gate whose weight has the same param", () => {
  const text = (radius) =>
    `params: {R: 8}\nensembles: {a: {neurons: 9, radius: ${radius}}, b: {neurons: 9}}\nconnections: [{pre: a, post: b.neurons, weight: -R}]\nprobes: {p: b}\nchecks: {c: {probe: p, rmse: 1}}`;
  const draft = new EditableSpec(workspace({ "spec.yaml": text("R") }).path("spec.yaml"), {});
  const { radii } = findSettings(draft, () => {});
  expect(textWith(draft, new Map(radii.map((setting) => [setting, 2])))).toBe(text(2));
});

test("the file of a sequence is found in each trial, and from another folder", async () => {
  const { path } = workspace({
    "spec.yaml": spec("{ neurons: 400 }", 0.1, "{ sequence: { values: turns.csv, each: 0.05 } }"),
    "turns.csv": "0.5\n0.25\n",
    "tuned/turns.csv": "5\n-5\n",
  });
  const report = await tune(path("spec.yaml"), { ...quick, output: path("tuned/spec.yaml") });
  expect(report.neurons_after).toBeLessThan(400);
  expect(report.text).toContain("values: ../turns.csv");
  expect((await check(path("tuned/spec.yaml"))).passed).toBe(true);
});

test.each([
  ["has a floor", 'params: { N: 200 }\nensembles: { a: { neurons: "max(N, 100)" } }', () => 100],
  [
    "a direct ensemble shares",
    "defaults: { ensemble: { neurons: 200 } }\nensembles: { a: {}, b: { mode: direct } }",
    ({ changes }) => 2 * Number(changes[0].after),
  ],
])("the neurons are counted rightly for a size that %s", async (_, head, expected) => {
  const text = spec("{}", 0.1).replace(/ensembles:\n.*/, head);
  const report = await tune(workspace({ "spec.yaml": text }).path("spec.yaml"), quick);
  expect(report.neurons_after).toBe(expected(report));
});

test("it says when no size can meet a check, and writes nothing", () => {
  const { nefc, path } = workspace({ "spec.yaml": spec("{ neurons: 50 }", 1e-7) });
  expect(nefc("tune", "spec.yaml", "--threads", "1")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('no size can meet the check "near"'),
  });
  expect(existsSync(path("spec.tuned.yaml"))).toBe(false);
});

test("a budget that is spent ends the search", async () => {
  const { path } = workspace({ "spec.yaml": spec("{ neurons: 50 }") });
  const report = await tune(path("spec.yaml"), { ...quick, budget: 1e-9 });
  expect(report).toMatchObject({ passed: false, finished: false, runs: 0, message: expect.stringContaining("budget") });
});

test("it refuses to write over the spec under any name, and a spec with no checks", async () => {
  const { path } = workspace({ "spec.yaml": spec("{ neurons: 50 }"), "bare.yaml": "ensembles: {a: {neurons: 5}}" });
  linkSync(path("spec.yaml"), path("link.yaml"));
  for (const output of [path("spec.yaml"), path("link.yaml"), `${path("new")}/../spec.yaml`])
    await expect(tune(path("spec.yaml"), { output })).rejects.toThrow("is the spec itself");
  await expect(tune(path("bare.yaml"))).rejects.toThrow("has no checks");
});
