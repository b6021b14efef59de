import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { reportHtml } from "../../../src/tools/report/html.ts";
import { gatherReport } from "../../../src/tools/report/report.ts";
import { workspace } from "../../helpers/files.ts";
import { simulate } from "../../helpers/simulate.ts";

const channel = {
  time: 0.2,
  inputs: { u: "sin(20*t)" },
  ensembles: { a: { neurons: 40 } },
  connections: [{ pre: "u", post: "a" }],
  probes: { out: "a", fired: "a.spikes" },
};
const gather = (spec) => gatherReport(spec, { threads: 1 });
const withSpec = (spec) => workspace({ "m.json": JSON.stringify(spec) });
const textsOf = (svg) => [...svg.matchAll(/<text[^>]*>([^<]*)/g)].map((match) => match[1]);

test("a report draws the samples of a plain run, and those of a direct one as the ideal", async () => {
  const { probes, featured } = await gather(channel);
  const real = await simulate(channel);
  const ideal = await simulate(channel, { mode: "direct" });
  expect(probes[0].lines[0].y).toEqual([...real.out.data]);
  expect(probes[0].lines[0].reference.y).toEqual([...ideal.out.data]);
  const rmse = Math.hypot(...real.out.data.map((value, k) => value - ideal.out.data[k])) / Math.sqrt(200);
  expect(probes[0].note).toContain(rmse.toPrecision(2).slice(0, -1));
  for (const { neuron, times } of [...probes[1].raster, ...featured[0].charts[0].raster]) {
    const steps = [...real.fired.time.keys()].filter((row) => real.fired.data[40 * row + neuron] > 0);
    expect(times.map((time) => Math.round(time * 1000) - 1)).toEqual(steps);
  }
});

test("a spec with no probes, checks or neurons has a report, and so has one whose ideal diverges", async () => {
  const page = reportHtml(await gather({ inputs: { u: 1 } }));
  for (const words of ["has no checks", "has no probes", "No ensemble has neurons"]) expect(page).toContain(words);
  const connections = [...channel.connections, { pre: "a", post: "a", weight: 100 }];
  expect(reportHtml(await gather({ ...channel, connections }))).toContain("The ideal model could not be run");
});

test("a failing check gives exit code 1 and the report, and bad usage leaves the old file", () => {
  const { nefc, read } = withSpec({ ...channel, checks: { tight: { probe: "out", rmse: 1e-9 } } });
  const failed = nefc("report", "m.json", "--json");
  expect([failed.status, JSON.parse(failed.stdout).passed]).toEqual([1, false]);
  expect(nefc("report", "m.json", "--ensemble", "b").status).toBe(2);
  expect(nefc("report", "m.json", "-o", "m.json").status).toBe(2);
  expect(read("out/m.html")).toContain("1 of 1 failed");
  expect(nefc("report", "m.json", "--no-checks").status).toBe(0);
});

test("--plot draws a compiled folder as it does the spec, and a resumed run from where it starts", () => {
  const { nefc, read } = withSpec(channel);
  nefc("compile", "m.json", "-o", "built");
  nefc("run", "m.json", "--plot", "{name}.svg", "--save", "m.ckpt");
  nefc("run", "built", "--plot", "built.svg");
  expect(read("built.svg")).toBe(read("m.svg"));
  expect(textsOf(read("m.svg"))).toEqual(expect.arrayContaining(["out", "time (s)", "neuron", "0.10"]));
  nefc("run", "m.json", "--plot", "later.svg", "--resume", "m.ckpt");
  expect(textsOf(read("later.svg"))).toEqual(expect.arrayContaining(["0.20", "0.40"]));
  expect(textsOf(read("later.svg"))).not.toContain("0.10");
});

test("only a probe of words has an axis of similarity, from a spec and from a compiled folder", () => {
  const { nefc, read } = withSpec({
    time: 0.02,
    vocabularies: { words: { dimensions: 16, names: ["A", "B"] } },
    inputs: { u: "A" },
    actions: { choose: { rules: { go: { if: 0.8 }, stay: { if: 0.2 } } } },
    probes: { rule: "choose.output", like: { target: "u", similarity: "words" } },
  });
  nefc("compile", "m.json", "-o", "built");
  for (const source of ["m.json", "built"]) {
    nefc("run", source, "--plot", "m.svg");
    expect(textsOf(read("m.svg")).filter((text) => /^(value|similarity)$/.test(text))).toEqual(["value", "similarity"]);
  }
});

test("--plot refuses another format or no probes, and keeps a failed run apart", () => {
  const { nefc, folder } = withSpec({ inputs: { u: 1 } });
  expect(nefc("run", "m.json", "--plot", "m.png").stderr).toContain("end the name in .svg");
  expect(nefc("run", "m.json", "--plot", "m.svg").stderr).toContain("no probes for --plot");
  expect(readdirSync(folder)).toEqual(["m.json"]);
  const wild = withSpec({ inputs: { u: "exp(200*t)" }, probes: { p: "u" } });
  expect(wild.nefc("run", "m.json", "--plot", "m.svg").status).toBe(3);
  expect(["m.svg", "m.partial.svg"].map((name) => existsSync(wild.path(name)))).toEqual([false, true]);
});

test("--plot overlays the chosen probes on one scale, within a range of time", () => {
  const probes = { up: { target: "u", synapse: "none" }, both: { target: "v", synapse: "none" }, other: "u" };
  const { nefc, read } = withSpec({ time: 1, inputs: { u: "t", v: ["2*t", "-t"] }, probes });
  const flags = ["--plot-probes", "up,both", "--plot-from", "0.3", "--plot-to", "0.4"];
  expect(nefc("run", "m.json", "--plot", "m.svg", ...flags).status).toBe(0);
  const texts = textsOf(read("m.svg"));
  expect(texts).toEqual(expect.arrayContaining(["up, both", "up", "both[0]", "both[1]", "0.30", "0.40"]));
  expect(texts).not.toContain("other");
  const lines = [...read("m.svg").matchAll(/<path d="M([^"]*)"[^>]*class="line"/g)].map(([, points]) =>
    points.split(" ").slice(1),
  );
  expect(lines.map(({ length }) => length)).toEqual([101, 101, 101]);
  // At the end, t lies 2/3 of the way from -t to 2t. Pixels are rounded to 0.1 in about 100.
  const [up, twice, minus] = lines.map((points) => Number(points.at(-1).split(",")[1]));
  expect((up - minus) / (twice - minus)).toBeCloseTo(2 / 3, 2);
  expect(read("out/m.csv").trimEnd().split("\n")).toHaveLength(1001);
});

test.each([
  ["--plot m.svg --plot-probes out,fried", "fired"],
  ["--plot m.svg --plot-probes out,fired", "41 lines"],
  ["--plot m.svg --plot-from 0.2", "from 0 to 0.2 s"],
  ["--plot m.svg --plot-from 0.1 --plot-to 0.05", "leave nothing"],
  ["--plot-from 0", "add --plot"],
])("run %s is refused, and writes no file", (flags, words) => {
  const { nefc, path } = withSpec(channel);
  const { status, stderr } = nefc("run", "m.json", ...flags.split(" "));
  expect([status, stderr]).toEqual([2, expect.stringContaining(words)]);
  expect(["m.svg", "out/m.csv"].filter((name) => existsSync(path(name)))).toEqual([]);
});

test("the distance from a chaotic ideal is not called an error, and that from a stable or neutral one is", async () => {
  // Too few neurons, so each is far from its ideal. Lorenz's system is chaotic at rho = 28, and settles at rho = 10.
  const system = (dynamics) => ({
    time: 10,
    inputs: { kick: { value: [20, 0, 0], zero_after_time: 0.05 } },
    ensembles: { state: { neurons: 20, dimensions: 3, radius: 60, dynamics } },
    connections: [{ pre: "kick", post: "state.derivative" }],
    probes: { xyz: "state" },
  });
  const lorenz = (rho) => ["10*(x1 - x0)", "-x0*x2 - x1", `x0*x1 - 8/3*(x2 + ${rho})`];
  const chaotic = await gather(system(lorenz(28)));
  expect(chaotic.sensitive).toEqual(["xyz"]);
  expect(reportHtml(chaotic)).toContain("not a measure of error");
  expect(chaotic.probes[0].note).not.toContain("RMSE");
  for (const dynamics of [lorenz(10), ["-10*x1", "10*x0", 0], 0]) {
    const report = await gather(system(dynamics));
    expect(report.probes[0].note).toContain("RMSE against the ideal");
    expect(reportHtml(report)).not.toContain("sensitive");
  }
});

test("the only sample of a wide probe is drawn against its elements", async () => {
  const u = [0, 1, 4, 9, 16, 25, 36, 49, 64];
  const { probes } = await gather({
    time: 0.1,
    inputs: { u },
    probes: { p: { target: "u", synapse: "none", interval: 0.1 } },
  });
  expect(probes[0].lines).toMatchObject([{ x: [...u.keys()], y: u, reference: { y: u } }]);
});
