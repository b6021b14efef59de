import { expect, test } from "vitest";
import { check, compile, load } from "../../../src/index.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";
import { backends, column, maxError, range, rms, simulate, sum } from "../../helpers/simulate.ts";

const specOf = (signal, rest = "time: 0.01") =>
  `inputs: {s: ${signal}}\nprobes: {s: {target: s, synapse: none}}\n${rest}\n`;

/** The samples of an input whose spec lies beside these files. */
async function trace(signal, files, rest, options = { backend: "reference" }) {
  const { path } = workspace({ "spec.yaml": specOf(signal, rest), ...files });
  const sim = await (await compile(path("spec.yaml"), options)).start();
  const { s } = await sim.run();
  await sim.close();
  return s;
}

/** The mean square of the harmonic that has `n` cycles in these samples. */
function powerAt(values, n) {
  const part = (wave) => sum(values.map((value, k) => value * wave((2 * Math.PI * n * k) / values.length)));
  return (2 * (part(Math.sin) ** 2 + part(Math.cos) ** 2)) / values.length ** 2;
}

test("white has equal power at each frequency up to high, none above, and repeats", async () => {
  const s = await trace("{white: {period: 2, high: 10, rms: 0.3}, dimensions: 2}", {}, "time: 4");
  const period = column(s).slice(0, 2000);
  const wanted = range(40).map((n) => (n >= 1 && n <= 20 ? 0.3 ** 2 / 20 : 0));
  // Samples are rounded to 32 bits.
  expect(
    maxError(
      range(40).map((n) => powerAt(period, n)),
      wanted,
    ),
  ).toBeLessThan(1e-8);
  expect(rms(period)).toBeCloseTo(0.3, 6);
  expect(maxError(column(s).slice(2000), period)).toBeLessThan(1e-6);
  expect(maxError(column(s, 1), column(s))).toBeGreaterThan(0.3);
});

test("white with a seed depends on neither dt nor the root seed", async () => {
  const signal = "{white: {period: 1, high: 20, seed: 3}}";
  const fine = await trace(signal, {}, "time: 0.1\ndt: 0.0005\nseed: 1");
  const coarse = await trace(signal, {}, "time: 0.1");
  expect(
    maxError(
      column(fine).filter((_, k) => k % 2),
      coarse.data,
    ),
  ).toBeLessThan(1e-6);
});

test.each([100, 700, 1000, 5000])("a sequence keeps its turns at a dt of %i microseconds", async (micros) => {
  const s = await trace("{sequence: {values: [1, 2, 3], each: 0.03}}", {}, `time: 3.5\ndt: ${micros / 1e6}`, {});
  expect(column(s)).toEqual(range(3.5e6 / micros).map((k) => 1 + (Math.floor(((k + 1) * micros) / 30_000) % 3)));
});

test.each([
  ["[[1, 2], [3, 4], 0]", {}],
  ["M", {}],
  ["{file: v.csv}", { "v.csv": "a,b\n1,2\n3,4\n0,0\n" }],
  ["v.json", { "v.json": "[[[1], [2]], [[3], [4]], [[0], [0]]]" }],
  ["{file: v.csv, columns: [a, b]}", { "v.csv": "b,name,a\n2,x,1\n4,y,3\n0,z,0\n" }],
])("a sequence takes its values from %s", async (values, files) => {
  const rest = "time: 0.004\nparams: {M: [[1, 2], [3, 4], [0, 0]]}";
  const s = await trace(`{sequence: {values: ${values}, each: 0.001}}`, files, rest);
  expect([...s.data]).toEqual([3, 4, 0, 0, 1, 2, 3, 4]);
});

const SPIKES = "time,neuron\n0.003,1\n0,0\n0.0021,1\n0.002,0\n0.0005,0\n";
const IMPULSES = [2000, 0, 1000, 0, 0, 2000, 0, 0];

test.each(backends)("each spike lands in the first step at or after its time, on %s", async (backend) => {
  const s = await trace("{spikes: {file: s.csv}}", { "s.csv": SPIKES }, "time: 0.004", { backend });
  expect([...s.data]).toEqual(IMPULSES);
});

test.each([
  ["", "index,time (ms)\n1,3\n0,0\n1,2.1\n0,2\n0,0.5\n"],
  ["", ",neuron,spike_time\n0,0,0\n1,0,0.002\n2,0,0.0005\n3,1,0.003\n4,1,0.0021\n"],
  ["", "i,t\n0,0\n0,0.002\n0,0.0005\n1,0.003\n1,0.0021\n"],
  [", columns: [time, unit]", "unit,area,time\n0,V1,0\n0,V1,0.002\n0,V1,0.0005\n1,MT,0.003\n1,MT,0.0021\n"],
])("spikes are found by their headings%s: %j", async (keys, text) => {
  expect([...(await trace(`{spikes: {file: s.csv${keys}}}`, { "s.csv": text }, "time: 0.004")).data]).toEqual(IMPULSES);
});

test.each([0.0001, 0.0007, 0.005])("no spike is lost at a dt of %f", async (dt) => {
  const text = range(3000)
    .map((k) => `${((k * 7919) % 3400) / 1000},${k % 3}`)
    .join("\n");
  const s = await trace("{spikes: {file: s.csv}, dimensions: 4}", { "s.csv": text }, `time: 3.5\ndt: ${dt}`, {});
  // Each sample is rounded to 32 bits.
  expect(
    maxError(
      range(4).map((k) => sum(column(s, k)) * dt),
      [1000, 1000, 1000, 0],
    ),
  ).toBeLessThan(1e-3);
});

test("row k of a file with a rate starts at k / rate", async () => {
  const files = { "r.csv": "level\n10\n20\n40\n" };
  expect(column(await trace("{file: r.csv, rate: 500}", files, "time: 0.006"))).toEqual([10, 20, 20, 40, 40, 40]);
  expect(column(await trace("{file: r.csv, rate: 500, between: linear}", files, "time: 0.005"))).toEqual([
    15, 20, 30, 40, 40,
  ]);
});

const LOG = 'note,x,time_ms,y\n"a, b",1,0,2\ntrial #2,3,2,4\n"two\nlines",5,3,6\n';

test.each(
  [
    ["columns: [y, x]", LOG],
    ["columns: [time_ms, y, x]", LOG],
    ["columns: [3, 1]", LOG],
    ["columns: [y, x]", "Run 7\n\ntime;x;y;note\n0;1,0;2,0;\n0,002;3,0;4,0;a, b\n0,003;5,0;6,0;\n"],
    ["columns: [y, x]", "# t x y\n0 1 2\n0.002 3 4\n0.003 5 6\n"],
    ["columns: [y, x]", '"t" "x" "y"\n"1" 0 1 2\n"2" 0.002 3 4\n"3" 0.003 5 6\n'],
    ["columns: [3, 1]", "0,1,go,2\n0.002,3,stop,4\n0.003,5,go,6\n"],
    ["columns: [y, x], rate: 400", "x,day,y\n1,2024-01-01,2\n5,2024-01-02,6\n", [2, 1, 2, 1, 6, 5]],
  ].map(([keys, text, wanted = [2, 1, 4, 3, 6, 5]]) => [keys, text, wanted]),
)("%s of %j", async (keys, text, wanted) => {
  expect([...(await trace(`{file: d.csv, ${keys}}`, { "d.csv": text }, "time: 0.003")).data]).toEqual(wanted);
});

test("columns picks from an array by position", async () => {
  const s = await trace("{file: d.json, columns: 2}", { "d.json": "[[0, 1, 2], [0.002, 3, 4]]" }, "time: 0.002");
  expect(column(s)).toEqual([2, 4]);
});

test.each([
  ["{white: {period: 1, high: 0.5}}", "", /high \(0.5 Hz\) is below 1\/period/],
  ["{white: {high: 600}}", "", /above half the step rate/],
  ["{white: {}, rate: 3}", "", /"rate" goes only with "file"/],
  ["{value: 1, columns: 3}", "", /"columns" goes only with "file"/],
  ["{sequence: {values: [1, 2]}}", "", /"each" is missing/],
  ["{sequence: {values: [1, 2], each: 0.0001}}", "", /less than a step/],
  ["{sequence: {values: [[1, 2], [1, 2, 3]], each: 1}}", "", /3 values, but the signal has 2/],
  ["{spikes: {file: d.csv}}", "0.001,0\n0.002,0.5\n", /^2:1 the index 0.5 is not a whole number/],
  ["{spikes: {file: d.csv}, dimensions: 2}", "0.001,2\n", /^1:1 the index 2 is out of range/],
  ["{spikes: {file: d.csv}}", "0.001,2,3\n", /two columns/],
  ["{spikes: {file: d.csv}}", "-1,0\n0.001,0\n", /all fall in the first step/],
  ["{file: d.csv, rate: 10}", "time,x\n0,1.5\n1,2.5\n", /"time" is read as values/],
  ["{file: d.csv, rate: 10}", "level\nabout 0.5\n1.5\n", /d.csv:2: this row is passed over as a header/],
  ["{file: d.csv, rate: 10}", 'level\n""\n1.5\n', /d.csv:2: this row is passed over as a header/],
  ["{spikes: {file: d.csv}}", "time,neuron\n,0\n0.002,1\n", /d.csv:2: this row is passed over as a header/],
  ["{file: d.csv, rate: 10}", "0,5\n1,25\n", /its comma may be a decimal one/],
  ["{file: d.csv, columns: [X]}", LOG, /^1:37 the file has no column "X" \| did you mean "x"/],
  ["{file: d.csv, columns: [4]}", LOG, /there is no column 4: the file has 4 columns/],
  ["{file: d.csv, columns: [note]}", LOG, /^2:1 "a, b" in column 1 is not a finite number/],
  ["{file: d.csv, columns: [time_ms]}", LOG, /only the column that is read as the time/],
  ["{file: d.csv, columns: [x]}", "t,x,x\n0,1,2\n", /2 columns are headed "x"/],
  ["{file: d.csv, columns: [x]}", "t,note,x\n0,a,1\n1,b,7,2\n2,c,3\n", /^3:1 this row has 4 cells/],
  ["{file: d.csv, columns: [x]}", "t,note,x\n0,a,oops\n1,b,2\n", /^2:1 "oops" in column 3/],
])("%s with %j gets a message", async (signal, text, message) => {
  expect(await problemsOf(specOf(signal), {}, { "d.csv": text })).toEqual([expect.stringMatching(message)]);
});

test("a compiled model goes on with its sequence and spikes past the spec's time", async () => {
  const { path, nefc } = workspace({
    "s.csv": SPIKES,
    "spec.yaml": `time: 0.001
inputs: {s: {spikes: {file: s.csv}}, q: {sequence: {values: [1, 2], each: 0.002}}}
probes: {s: {target: s, synapse: none}, q: {target: q, synapse: none}}`,
  });
  expect(nefc("compile", "spec.yaml", "-o", "out").status).toBe(0);
  const sim = await (await load(path("out"))).start();
  const runs = [await sim.run(0.002), await sim.run(0.002)];
  await sim.close();
  expect(runs.flatMap(({ s }) => [...s.data])).toEqual(IMPULSES);
  expect(runs.flatMap(({ q }) => [...q.data])).toEqual([1, 2, 2, 1]);
});

test("a check's index picks the dimensions that count", async () => {
  const { path } = workspace({
    "spec.yaml": `time: 0.05
inputs: {s: {sequence: {values: [[1, 5, 7], [2, 5, 9]], each: 0.01}}, u: [0, 5.5, 0], v: 4}
ensembles: {a: {neurons: 50, dimensions: 2, radius: [1, 100]}}
probes: {s: {target: s, synapse: none}, u: {target: u, synapse: none}, v: {target: v, synapse: none}, a: a}
checks:
  signal: {probe: s, index: [2, 0], expect: {sequence: {values: [[7, 1], [9, 2.25]], each: 0.01}}, max_error: 1}
  whole: {probe: s, index: 1, expect: {probe: u}, max_error: 1}
  part: {probe: s, index: 1, expect: {probe: v}, max_error: 1}
  ideal: {probe: s, index: 2, max_error: 1}`,
  });
  const { checks } = await check(path("spec.yaml"), { seeds: 1 });
  expect(checks.map(({ measures }) => measures[0].value)).toEqual([0.25, 0.5, 1, 0]);
});

test("each output of an express origin has its own autocorrelation", async () => {
  const { p } = await simulate(`time: 20
ensembles:
  a: {neurons: 10, dimensions: 3, origins: {o: {function: x, express: {sd: 1, autocorrelation: [[0.8], [-0.5, 0.5], []]}}}}
probes: {p: {target: a.o, synapse: none}}`);
  const at = (k, lag) => sum(column(p, k).map((value, n, all) => value * (all[n + lag] ?? 0))) / 20_000;
  // The standard error of 20,000 samples is at most 0.022 here.
  expect(
    maxError(
      range(3).flatMap((k) => range(3).map((lag) => at(k, lag))),
      [1, 0.8, 0.64, 1, -0.5, 0.5, 1, 0, 0],
    ),
  ).toBeLessThan(0.07);
});

test("white keeps its RMS with a harmonic at half the step rate", async () => {
  const { w } = await simulate({
    time: 0.004,
    inputs: { w: { white: { period: 0.004, high: 500, rms: 0.3 } } },
    probes: { w: { target: "w", synapse: 0 } },
  });
  expect(Math.hypot(...w.data) / Math.sqrt(4)).toBeCloseTo(0.3, 6);
});
