import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compile, SpecError } from "../../src/index.ts";
import { problemsOf, root } from "../helpers/files.ts";

const ensemble = (keys) => `ensembles:\n  a: { neurons: 10, ${keys} }\nprobes: { a: a }`;
const connection = (keys) =>
  `inputs: { u: [1, 2] }\nensembles: { a: { neurons: 10, dimensions: 3 } }\nnodes: { n: {} }\nconnections:\n  - { ${keys} }`;
const ode = (keys) => ensemble(`neuron: { type: ode, state: { v: 0 }, ${keys} }`);
const checked = (keys) => `ensembles: { a: { neurons: 10 } }\nprobes: { p: a, s: a.spikes }\nchecks:\n  c: { ${keys} }`;

test.each([
  ["a: [1,\nb: 2", /^2:\d+ this is not valid YAML/],
  ["ensembles:\n\ta: {}", /^2:1 .*spaces, not tabs/],
  ["", /^1:1 .*empty/],
  ["- 1", /^1:1 a spec must be a map/],
  ["nodes:\n  n: {}\n  n: {}", /^3:3 duplicate key "n" \| it is also on line 2/],
  ['{"nodes": {"n": {},\n "n": {}}}', /^2:3 duplicate key "n"/],
  ["inputs: { u: { piecewise: { 0.2: 1, .20: 2 } } }", /^1:37 duplicate key "0.2"/],
  ["nefc: 2\nfuture: 1", /^1:7 the spec has format version 2.*upgrade/],
  ["ensembles:\n  a: { nuerons: 10 }\nprobes: { a: a }", /^2:8 unknown key "nuerons" \| did you mean "neurons"/],
  ["ensembles:\n  a: { radius: 1 }", /^2:3 "neurons" is missing/],
  ["ensembles:\n  a:\n    neurons: [1]", /^3:14 "neurons" must be a number or an expression, but it is a list/],
  ["nodes:\n  n: { function: max(x, 0) }", /^2:25 unknown key "0\)" \| .*put quotes/],
  ["nodes:\n  n: { function: x[0] }", /^2:\d+ this is not valid YAML.*put quotes/],
  ["nodes:\n  n:\n    function: !x", /^3:\d+ .*put quotes/],
  ["nodes: { a: {} }\ninputs: { a: 1 }", /^1:10 the name "a" is taken by an input/],
  ["nodes: { 1a: {} }", /^1:10 "1a" is not a valid name/],
  ["params: { a: b, b: a }\nnodes: { n: {} }", /the param "a" depends on itself: a -> b -> a/],
  ["dt: 0\nnodes: { n: {} }", /^1:5 dt must be above 0/],
  ["time: 0.0001\nnodes: { n: {} }", /^1:7 .*makes no step/],
  [
    "defaults:\n  ensemble: { radius: 0 }\nensembles: { a: { neurons: 1 }, b: { neurons: 1 } }",
    /^2:23 radius must be above 0/,
  ],
  [
    "ensembles: { a: { neurons: 1e6, length: 1e4 } }",
    /the model needs about 186 GiB.*the most room goes to ensemble "a"/,
  ],
  [
    "ensembles: { a: { neurons: 40000 } }\nprobes: { a: a }",
    /solving the decoders of ensemble "a" needs about 14.9 GiB/,
  ],
  ["ensembles: { a: { neurons: 2.5 } }", /^1:28 neurons must be a whole number/],
  ["ensembles: { a: { neurons: 0 } }", /^1:28 neurons must be at least 1/],
  [ensemble("radius: -1"), /^2:29 radius must be above 0, but it is -1/],
  [ensemble("radius: .nan"), /^2:29 radius must be a finite number/],
  [ensemble("radius: [1, 2]"), /radius has 2 numbers, but the ensemble has 1 dimension/],
  [ensemble("mode: rates"), /^2:27 .*did you mean "rate"/],
  [ensemble("neuron: lfi"), /unknown neuron type "lfi" \| did you mean "lif"/],
  [ensemble("neuron: { tau_rc: [0, 0.02] }"), /tau_rc must be above 0, but it reaches 0/],
  [ensemble("encoders: [[1], [0]]"), /^2:37 this encoder is zero/],
  [ensemble("encoders: [[1, 2]]"), /rows of 2 numbers, but the ensemble has 1 dimension/],
  [ensemble("intercept: 1"), /^2:32 intercept must be below 1/],
  [ensemble("intercept: [-1, 1.0001]"), /intercept must be below 1, but it reaches 1.0001/],
  [ensemble("intercept: { choice: [0, 1] }"), /intercept must be below 1/],
  [ensemble("intercept: { gaussian: { mean: 0.9, sd: 5 } }"), /intercept must be below 1, but ensemble "a" drew/],
  [ensemble("intercept: [0, 0.1, 0.2]"), /a range is \[low, high\].*values/],
  [
    ensemble("max_rate: [200, 501]"),
    /^2:31 max_rate of 501 Hz is out of reach: the limit is 500 Hz \| tau_ref = 0.002/,
  ],
  [
    ensemble("neuron: { tau_ref: [0.001, 0.004] }"),
    /the default max_rate of 400 Hz is out of reach: the limit is 250 Hz/,
  ],
  [ensemble("gain: 1"), /"bias" is missing/],
  [ensemble("gain: 1, bias: 1, intercept: 0"), /"intercept" cannot go with gain and bias/],
  [ensemble("gain: 1, bias: -3"), /^2:36 all the neurons of ensemble "a" are silent.*bias or its gain/],
  [ensemble("intercept: 0.5, eval_points: [0, 0.1]"), /silent at its eval_points \| lower its intercept/],
  [ensemble("origins: { f: { function: sqrt(x) } }"), /^2:47 the function is not finite.*NaN at x = \[-0\./],
  [ensemble("origins: { f: { function: x1 } }"), /^2:47 there is no element x1: the argument has 1 dimension/],
  [ensemble("origins: { f: { function: 2*sine(x) } }"), /^2:49 unknown function "sine" \| did you mean "sin"/],
  [ensemble("origins: { f: { function: 2 x } }"), /^2:49 unexpected "x" in the expression/],
  [ensemble("origins: { f: { function: x*t } }"), /unknown parameter "t"/],
  [ensemble("origins: { voltage: {} }"), /an origin cannot be called "voltage"/],
  [ensemble("origins: { f: { decoders: [[1, 2]] } }"), /rows of 2 numbers, but ensemble "a" has 10 neurons/],
  [
    ensemble("eval_points: [0, 1], origins: { f: { function: { table: [1] } } }"),
    /the table has 1 row, but .* has 2 evaluation points/,
  ],
  [`params: { tau: 1 }\n${ensemble("radius: 2*tua")}`, /^3:31 unknown parameter "tua" \| did you mean "tau"/],
  [connection("pre: u, post: a"), /^5:5 the sizes disagree: "u" has size 2 and "a" has size 3/],
  [connection("pre: n, post: a"), /the sizes disagree: "n" has size 1 and "a" has size 3/],
  [connection("pre: u, post: a, transform: [[1, 2]]"), /transform is 1 x 2, but "u" has size 2 and "a" has size 3/],
  [connection("pre: u, post: a, transform: [[1, 2], [3], [4, 5]]"), /this row has 1 number, but the first has 2/],
  [connection("pre: u, post: a, transform: { entries: 1/i }"), /the entry at i = 0, j = 0 is not finite/],
  [ensemble("eval_points: { entries: 1/i }"), /^2:45 the entry at i = 0, j = 0 is not finite/],
  [
    ensemble("eval_points: [0, 1], origins: { unread: { function: { table: { entries: 1/(i - 1) } } } }"),
    /the entry at i = 1, j = 0 is not finite/,
  ],
  [connection("pre: u, post: a, index_post: [0, 3]"), /^5:40 index 3 is out of range: "a" has size 3/],
  [connection('pre: u, post: a, index_post: "2:4"'), /index 4 is out of range/],
  [connection('pre: u, post: a, index_post: "1:1"'), /index_post picks nothing/],
  [connection("pre: n, post: u"), /^5:21 a connection cannot go into input "u"/],
  [connection("pre: aa, post: n"), /^5:12 unknown name "aa" \| did you mean "a"/],
  [connection("pre: a.neuron, post: n"), /no origin or state "neuron" \| did you mean "neurons"/],
  [connection("pre: n, post: n, synapse: -1"), /synapse must be at least 0/],
  [
    `${connection("pre: n, post: a, index_post: 0, synapse: 0")}\n  - { pre: a, post: n, function: x0, synapse: none }`,
    /^6:5 a cycle has no synapse: n -> a -> n/,
  ],
  ["ensembles: { a: { neurons: 1, mode: rate } }\nprobes: { v: a.voltage }", /is in rate mode, so it has no voltage/],
  [
    "ensembles: { a: { neurons: 1, mode: direct } }\nprobes: { v: a.neurons }",
    /is in direct mode, so it has no neurons/,
  ],
  [checked("probe: p"), /has no limit, so it cannot fail/],
  [checked("probe: q, rmse: 1"), /unknown probe "q"/],
  [checked("probe: s, rmse: 1"), /has no ideal/],
  [checked("probe: p, from: 2, rmse: 1"), /covers no sample/],
  [checked("probe: p, expect: [1, 2], rmse: 1"), /this has 2 values, but the signal has 1 dimension/],
  [checked("probe: p, expect: { probe: s }, rmse: 1"), /has 10 dimensions, but probe "p" has 1/],
  [checked("origin: a, from: 0, rmse: 1"), /"from" belongs to the check of a probe/],
  [ensemble("neuron: { type: izhikevich, preset: fast }"), /unknown preset "fast" \| did you mean "fast_spiking"/],
  [ensemble("neuron: { type: lif, tau_n: 1 }"), /"tau_n" is not a parameter of lif/],
  [
    ensemble("neuron: hodgkin_huxley, max_rate: [100, 200]"),
    /^2:\d+ max_rate of 200 Hz is out of reach: .* can have 5\d.?\d? to 1\d\d Hz/,
  ],
  [ensemble("neuron: sigmoid, max_rate: 100"), /sigmoid neurons can have 200 to 400 Hz/],
  [ensemble("neuron: { type: hodgkin_huxley, max_step: 0.001 }"), /diverges at the current .*max_step/],
  [ode("derivatives: { v: -v }, spike: v > 1"), /^2:\d+ the neuron of ensemble "a" never spikes/],
  [ode("derivatives: { v: 1e6*(J - v) }, spike: v > 1e38*1e38"), /diverges at the current .*max_step/],
  [ode("derivatives: { v: J, w: 0 }, spike: v > 1"), /unknown state "w"/],
  [ode("derivatives: {}, spike: v > 1"), /the state "v" has no derivative/],
  [ode("derivatives: { v: J }, spike: u > 1"), /unknown parameter "u"/],
  [ensemble("origins: { f: { source: voltage } }"), /rate curves say nothing of this state/],
  [ensemble("origins: { f: { source: volts, decoders: { entries: 1 } } }"), /unknown state "volts"/],
  [
    ensemble("origins: { f: { express: { autocorrelation: [0.9, -0.9] } } }"),
    /the autocorrelation is not positive definite/,
  ],
  [
    ensemble("origins: { f: { function: t, fit: { method: time, to: 2 } } }"),
    /window, from 0 to 2 s, is outside its run of 1 s/,
  ],
  [ensemble("origins: { f: { fit: { method: steady_state, input: u } } }"), /there is no input "u"/],
  [ensemble("solver: svd, decoder_sign: 1"), /the svd solver cannot keep decoders to one sign/],
  [ensemble("kill: { indices: [10] }"), /index 10 is out of range/],
  [connection("pre: n, post: n, synapse: { num: [1, 0, 0], den: [1, 1] }"), /the transfer function is improper/],
  [
    connection("pre: n, post: n, synapse: { A: [[-1, 0], [0, -1]], B: [1], C: [1, 1] }"),
    /B has 1 number, but A is 2 x 2/,
  ],
  [connection("pre: n, post: n, synapse: { alpha: 1, delay: 1 }"), /"delay" cannot go with "alpha"/],
  [connection("pre: n, post: n, synapse: { num: [1], den: [1, 0] }"), /the filter is unstable/],
  [connection("pre: u, post: n, index_pre: 0, synapse: 0, initial: 1"), /no synapse has no state/],
  [connection("pre: n, post: n, bias: [1, 2]"), /bias has 2 numbers, but "n" has size 1/],
  [connection("pre: n, post: n, scale_by: nope"), /there is no connection named "nope"/],
  [connection("name: c, pre: n, post: n, scale_by: c"), /scale_by goes round in a cycle: c -> c/],
  [
    ensemble("solver: { type: gradient_descent, constraint: { min: 1 } }, decoder_sign: -1"),
    /no decoder has both that sign/,
  ],
  [ensemble("mode: express, noise: 1"), /no neurons for current noise/],
  [ensemble("device: gpu"), /^2:29 there is no device "gpu"/],
  ["veiw: {}\nnodes: { n: {} }", /^1:1 unknown key "veiw"/],
])("%j gives one message", async (text, wanted) => {
  expect(await problemsOf(text)).toEqual([expect.stringMatching(wanted)]);
});

test("one run reports every problem, and none that only follows from another", async () => {
  const spec = `
ensembles:
  a: { neurons: 10, radius: 0, intercept: 2, max_rate: x }
  b: { neurons: 10, dimension: 2 }
  c: { neurons: 10, origins: { f: { function: ln(x) } } }
nodes: { n: { dimensions: true }, m: {} }
connections:
  - { pre: a, post: b }
  - { pre: n, post: d, synapse: -1 }
  - { pre: m, post: m, synapse: 0 }
`;
  const positions = (await problemsOf(spec)).map((problem) => problem.split(" ")[0]);
  expect(positions).toEqual(["3:29", "3:43", "3:56", "4:21", "5:47", "6:27", "9:21", "9:33", "10:5"]);
});

test("a rate above one spike a step is a warning", async () => {
  const model = await compile({ dt: 0.005, ensembles: { a: { neurons: 10 } } });
  expect(model.warnings).toEqual([
    expect.objectContaining({ severity: "warning", message: expect.stringContaining("200 Hz") }),
  ]);
});

test("a spec given as an object throws one error, whose diagnostics give paths", async () => {
  const error = await compile({ params: { n: 1 }, ensembles: { a: { neurons: -1 } } }, { set: { m: 2 } }).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(SpecError);
  expect(error.diagnostics.map(({ path }) => path)).toEqual(["params", "ensembles.a.neurons"]);
});

test("every key in the schema has a description", () => {
  const undescribed = [];
  JSON.parse(readFileSync(`${root}/schema/nefc.schema.json`, "utf8"), (key, value) => {
    if (key === "properties") undescribed.push(...Object.keys(value).filter((name) => !value[name].description));
    return value;
  });
  expect(undescribed).toEqual([]);
});
