import { readFileSync } from "node:fs";
import { load } from "js-yaml";
import { expect, test } from "vitest";
import { Build } from "../../../src/api/build.ts";
import { compile } from "../../../src/index.ts";
import { graphOf } from "../../../src/tools/charts/graph.ts";
import { example, parseCsv, problemsOf, workspace } from "../../helpers/files.ts";
import { backends, largest, maxError, range, simulate } from "../../helpers/simulate.ts";
import { meanRow } from "../../helpers/vectors.ts";

const RULES = `
time: 0.6
inputs:
  cue: { piecewise: { 0: [0.8, 0], 0.2: [0, 0.8], 0.4: [0, 0] } }
  signal: { value: [0.6, -0.4] }
nodes: { out: { dimensions: 2 }, level: {} }
actions:
  choose:
    rules:
      pass: { if: "cue[0]", then: { out: signal, level: 0.5 } }
      flip: { if: "cue[1]", then: { out: -2*signal + 0.2, level: "signal[0]*signal[1]" } }
      rest: { if: 0.3, then: { level: -1 } }
probes: { out: out, level: level, chosen: choose.output }
`;

const PHASES = [
  { from: 0.16, out: [0.6, -0.4], level: [0.5], chosen: [1, 0, 0] },
  { from: 0.36, out: [-1, 1], level: [-0.24], chosen: [0, 1, 0] },
  { from: 0.56, out: [0, 0], level: [-1], chosen: [0, 0, 1] },
];

function expectPhases(traces, tolerance) {
  for (const { from, ...expected } of PHASES)
    for (const [name, values] of Object.entries(expected))
      expect(maxError(meanRow(traces[name], from, from + 0.04), values), `${name} at ${from}`).toBeLessThan(tolerance);
}

// In direct mode, what is left is the tail of the last rule. Neurons add a few hundredths of their range.
test.each([
  ["direct", 0.03],
  ["rate", 0.08],
  ["spike", 0.08],
  ["express", 0.1],
])("in %s mode, the rule with the largest utility acts, and no other", async (mode, tolerance) => {
  expectPhases(await simulate(RULES, { mode }), tolerance);
});

test.each(backends)("rules run on %s", async (backend) => expectPhases(await simulate(RULES, { backend }), 0.08));

test("rules work in a used file inside a nested network, and each use has its own", async () => {
  const { path } = workspace({
    "part.yaml": RULES,
    "spec.yaml": `
time: 0.6
networks: { outer: { networks: { one: { use: part.yaml }, two: { use: part.yaml } } } }
nodes: { mean: { dimensions: 2 } }
connections: [{ value: (outer.one.out + outer.two.out)/2, post: mean, synapse: none }]
probes: { out: mean, level: outer.two.level, chosen: outer.one.choose.output }`,
  });
  const simulator = await (await compile(path("spec.yaml"))).start();
  expectPhases(await simulator.run(), 0.08);
  await simulator.close();
});

test("defaults say how the generated neurons work, and do not change what they compute", async () => {
  const defaults =
    "defaults: { ensemble: { mode: rate, radius: 9, dimensions: 3 }, connection: { weight: 5, synapse: 1 } }";
  expect(await simulate(RULES + defaults)).toEqual(await simulate(RULES, { mode: "rate" }));
});

test.each([
  "ensemble: { mode: direct }",
  "ensemble: { mode: express }",
  "ensemble: { max_rate: [150, 300], intercept: [-1, 0.9], neurons: 7 }",
])("rules work with the default %s", async (defaults) => {
  expectPhases(await simulate(`${RULES}defaults: { ${defaults} }`), 0.1);
});

test("a surprising form in a rule gets its warning", async () => {
  expect(await problemsOf(withRule("{ if: 1, then: { a: a + A/A } }"))).toEqual([expect.stringContaining("~")]);
});

const utilities = (values) => ({
  time: 0.3,
  actions: { choose: { rules: Object.fromEntries(values.map((value, k) => [`r${k}`, { if: value }])) } },
  probes: { chosen: "choose.output" },
});

test.each([
  [[0.5]],
  [[0.3, 0]],
  [[0.4, 0.5]],
  [[1, 0.9, -1]],
  [[1.4, 0.4]],
  [range(20).map((k) => (k === 7 ? 0.8 : 0.02 * k))],
])("of the utilities %j, the largest gets 1 and the others 0", async (values) => {
  const { chosen } = await simulate(utilities(values));
  const best = values.map((value) => +(value === Math.max(...values)));
  expect(maxError(meanRow(chosen, 0.15), best)).toBeLessThan(0.1);
});

test("a rule can inhibit neurons, drive a derivative, and read other actions", async () => {
  const { held, total, second } = await simulate(`
time: 0.6
inputs: { drive: 0.7, late: t > 0.3 }
ensembles: { held: { neurons: 100 }, total: { neurons: 200, dynamics: 0 } }
connections: [{ pre: drive, post: held }]
actions:
  second: { rules: { follow: { if: "first.output[0]" }, rest: { if: 0.4 } } }
  first:
    rules:
      stop: { if: late, then: { held.neurons: -3, total.derivative: 2 } }
      rest: { if: 0.4 }
probes: { held: held, total: total, second: second.output }`);
  expect(meanRow(held, 0.2, 0.3)[0]).toBeCloseTo(0.7, 1);
  expect(largest(held.data.slice(500))).toBeLessThan(0.01);
  // It rises by 2 in a second.
  expect(meanRow(total, 0.58)[0] - meanRow(total, 0.43, 0.45)[0]).toBeCloseTo(0.3, 1);
  expect(maxError(meanRow(second, 0.5), [1, 0])).toBeLessThan(0.1);
});

test("the rules name the columns of utilities and output, and inspect shows the step", () => {
  const probes = "probes: { u: choose.utilities, o: { target: choose.output, index: [2, 0] }, g: choose.pass.gate }";
  const { nefc, read } = workspace({ "spec.yaml": RULES.replace(/^probes.*/m, probes) });
  nefc("run", "spec.yaml");
  const { header, column } = parseCsv(read("out/spec.csv"));
  expect(header).toEqual(["time", "u[pass]", "u[flip]", "u[rest]", "o[rest]", "o[pass]", "g"]);
  expect(column("u[flip]")[390]).toBeCloseTo(0.8, 3);
  expect(nefc("inspect", "spec.yaml").stdout).toMatch(/^expand-actions .* ensembles 0 -> \d+/m);
});

test("a run goes on from a checkpoint as if it had not stopped", async () => {
  const { path } = workspace();
  const first = await (await compile(load(RULES))).start();
  await first.run(0.3);
  await first.save(path("half.npz"));
  const second = await (await compile(load(RULES))).start();
  await second.resume(path("half.npz"));
  expect(await second.run(0.3)).toEqual(await first.run(0.3));
  await Promise.all([first.close(), second.close()]);
});

test("every generated part lies in a network, which the viewer can fold", async () => {
  const { objects, networks } = graphOf((await Build.read(example("answers"), {})).model);
  const inside = (parent) => [...networks, ...objects].filter((each) => each.parent === parent).map(({ path }) => path);
  expect(inside("").sort()).toEqual(["choose", "memory", "motor", "see", "vision"]);
  expect(inside("choose.answer").sort()).toEqual(["bind", "gate", "to_motor"].map((name) => `choose.answer.${name}`));
});

test("a warning of saturation points at the rule, and its hint mends it", () => {
  const spec = RULES.replace("[0.6, -0.4]", "[6, -4]").replace(/ {6}flip.*\n/, "");
  const { nefc, write } = workspace({ "spec.yaml": spec });
  const { stderr } = nefc("run", "spec.yaml");
  expect(stderr).toMatch(/^spec.yaml:10:\d+: warning: member 0 of ensemble "choose.pass.to_out" is driven beyond/);
  write("spec.yaml", spec.replace("    rules:", `    ${/radius: [\d.]+/.exec(stderr)[0]}\n    rules:`));
  expect(nefc("run", "spec.yaml").stderr).not.toContain("warning");
});

const HEAD = `vocabularies: { small: { dimensions: 16, names: [A] }, large: { dimensions: 32, names: [B] } }
inputs: { see: A }
networks: { a: { use: std/state }, b: { use: std/state, with: { D: 32 } }, p: { use: std/product } }
`;
const withRule = (rule) => `${HEAD}actions: { choose: { rules: {\n  r: ${rule} } } }\nprobes: { o: choose.output }`;

test.each([
  ['{ if: "dot(a, B)" }', '5:13 the sizes disagree: "a" has 16 dimensions, but "B" has 32 dimensions'],
  ["{ if: 1, then: { a: a * ~b } }", '5:28 the sizes disagree: "a" has 16 dimensions, but "b" has 32 dimensions'],
  ["{ if: 1, then: { a: A + B } }", /^5:28 .*16.*32/],
  ["{ if: 1, then: { b: A } }", '5:26 the sizes disagree: this has 16 dimensions, but "b" has 32'],
  ['{ if: 1, then: { a: "a[0]" } }', /this has 1 dimension, but "a" has 16 \| multiply it by a vector/],
  ["{ if: 1, then: { a: large @ a } }", /the matrix is 1 x 32, but "a" has 16 dimensions/],
  ["{ if: 1, then: { see: a } }", '5:23 "see" is an input, so nothing can be written to it'],
  ["{ if: 1, then: { p: 1 } }", '5:23 the network "p" has no input | name a part of it: p.'],
  ["{ if: 1, then: { c: 1 } }", '5:23 unknown name "c"'],
  ["{ if: a }", '5:12 "if" must be one number, but this has 16 dimensions'],
  ["{ then: { a: A } }", '"if" is missing'],
  ["{ if: 1 + sea }", /^5:16 unknown name "sea" \| .*see/],
  ["{ if: 1 + a.outpt }", /^5:16 unknown name "outpt" in the network "a" \| .*output/],
  ["{ if: t }", "what depends on time is an input"],
  ["{ if: norm(a) }", '5:12 "norm" cannot be built from neurons'],
  ["{ if: 1/p }", '5:13 "/" cannot be built from neurons'],
  ["{ if: p > 0 }", '5:14 ">" cannot be built from neurons'],
  ['{ if: "a[p]" }', "cannot be built from neurons"],
  ['{ if: "a[16]" }', /^5:1\d .*16/],
  ["{ if: p/0 }", "this divides by zero"],
  ["{ if: 1, then: { a: a/A } }", "to unbind, write a * ~B"],
  ["{ if: dot(a, A) }", /unknown key "A\)".*quotes/],
])("the rule %s gets one error", async (rule, expected) => {
  const problems = await problemsOf(withRule(rule));
  expect(problems).toHaveLength(1);
  expect(problems[0]).toMatch(expected);
});

test.each([
  ["actions: { choose: { rules: {} } }", "there are no rules"],
  ["actions: { choose: { rules: { output: { if: 1 } } } }", 'a rule cannot be called "output"'],
  ["actions: { a: { rules: { r: { if: 1 } } } }", 'the name "a" is taken'],
  ["params: { a: 1 }\nconnections: [{ value: a, post: b }]", '"a" is both an object and a param'],
  ["connections: [{ value: a, pre: a, post: a }]", '4:27 "pre" cannot go with "value"'],
  ["connections: [{ value: a, post: see }]", '4:33 "see" is an input'],
  ["connections: [{ value: a, post: b }]", '4:24 the sizes disagree: this has 16 dimensions, but "b" has 32'],
  ["connections: [{ pre: see, post: a.input, radius: 2 }]", '"radius" belongs on a connection that has a "value"'],
  ["defaults: { connection: { value: a } }\nconnections: [{ pre: see, post: a.input }]", '"value" cannot be a default'],
])("%s gets one error", async (text, expected) => {
  const problems = await problemsOf(HEAD + text);
  expect(problems).toHaveLength(1);
  expect(problems[0]).toMatch(expected);
});

test("an error inside a generated part points at the rule", async () => {
  const problems = await problemsOf(
    withRule("{ if: 1, then: { a: a*a } }").replace("{ rules", "{ radius: 1e-45, rules"),
  );
  expect(problems.length).toBeGreaterThan(0);
  for (const problem of problems) expect(problem).toMatch(/^5:\d+ .*choose\.r\./);
});

test.each([
  ["answers", 25],
  ["routed-sequence", 20],
])("the example %s is under %i lines", (name, limit) => {
  expect(readFileSync(example(name), "utf8").trimEnd().split("\n").length).toBeLessThan(limit);
});

// Neurons that saturate give about 1.3 radii. Within their range they err by a few hundredths of it.
test.each([
  ["a channel", "actions: { c: { radius: 1, rules: { r: { if: 1, then: { out: u } } } } }", 2],
  ["a product", "connections: [{ value: u*u, post: out, radius: 1 }]", 4],
  [
    "a state",
    "networks: { s: { use: std/state, with: { D: 1, radius: 1 } } }\nconnections: [{ pre: u, post: s }, { pre: s, post: out }]",
    2,
  ],
  [
    "a long state",
    `networks: { s: { use: std/state, with: { D: 64, radius: 1 } } }
connections: [{ pre: u, post: s, index_post: 0 }, { pre: s, index_pre: 0, post: out }]`,
    2,
  ],
])("a scalar too large for %s gets a warning, whose radius gives the right value", async (_, body, expected) => {
  const spec = `time: 0.3\ninputs: { u: 2 }\nnodes: { out: {} }\nprobes: { out: out }\n${body}`;
  const [radius] = /radius: [\d.]+(?= beside| }, in place of)/.exec(
    workspace({ "s.yaml": spec }).nefc("run", "s.yaml").stderr,
  );
  const { out } = await simulate(spec.replace("radius: 1", radius));
  expect(Math.abs(meanRow(out, 0.2, 0.3)[0] / expected - 1)).toBeLessThan(0.1);
});

// Element 0 of A * ~A is dot(A, A) = 1. The products and the channel each fall short by up to a tenth.
test.each([
  ["direct", 0.01],
  ["spike", 0.2],
])("in %s mode, a channel passes or blocks a vector that is unbound from itself", async (mode, tolerance) => {
  const spec = `
time: 0.2
vocabularies: { words: { dimensions: 200, names: [A] } }
inputs: { a: A }
nodes: { open: { dimensions: 200 }, shut: { dimensions: 200 } }
actions: { c: { rules: { x: { if: 0.9, then: { open: a * ~a } }, y: { if: 0.3, then: { shut: a * ~a } } } } }
probes: { open: { target: open, index: 0 }, shut: { target: shut, index: 0 } }`;
  const { open, shut } = await simulate(spec, { mode });
  expect(Math.abs(meanRow(open, 0.15, 0.2)[0] - 1)).toBeLessThan(tolerance);
  expect(Math.abs(meanRow(shut, 0.15, 0.2)[0])).toBeLessThan(0.01);
});
