import { existsSync, readdirSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { check } from "../../../src/index.ts";
import { buildGrid } from "../../../src/tools/sweep/build-grid.ts";
import { estimate } from "../../../src/tools/sweep/estimate.ts";
import { sweep } from "../../../src/tools/sweep/sweep.ts";
import { readNpz, workspace } from "../../helpers/files.ts";
import { CHANNEL, GATED } from "./support.ts";

test("the CSV has a row for each point and seed, in grid order, with what check measures", async () => {
  const { nefc, read, path, folder } = workspace({ "spec.yaml": CHANNEL });
  const { status, stdout } = nefc(
    ..."sweep spec.yaml --vary N=40,20 --vary tau=0.01,0.1 --seeds 2 -o s.csv".split(" "),
  );
  expect(status).toBe(0);
  const expected = [["N", "tau", "seed", "tracks", "error"]];
  for (const N of [40, 20])
    for (const tau of [0.01, 0.1])
      for (const seed of [5, 6]) {
        const { checks } = await check(path("spec.yaml"), { set: { N, tau }, seed, threads: 1 });
        expected.push([N, tau, seed, checks[0].value, ""].map(String));
      }
  expect(parse(read("s.csv"))).toEqual(expected);
  // For two values, s / √2 is half their distance, and t is 12.706.
  const a = Number(expected[1][3]);
  const b = Number(expected[2][3]);
  expect(stdout).toContain(`${+((a + b) / 2).toPrecision(4)} ± ${+((12.706 * Math.abs(a - b)) / 2).toPrecision(2)}`);
  expect(readdirSync(folder).sort()).toEqual(["s.csv", "spec.yaml"]);
});

test.each([
  [1, 12.706],
  [2, 4.303],
  [5, 2.571],
  [19, 2.093],
  [120, 1.98],
])("the interval with %i degrees of freedom has the tabulated t", (freedom, t) => {
  // One value of n among zeros has mean 1 and a standard error of 1. Tables give three decimals.
  const { mean, interval } = estimate([freedom + 1, ...Array(freedom).fill(0)]);
  expect(mean).toBe(1);
  expect(interval[1] - 1).toBeCloseTo(t, 3);
  expect(1 - interval[0]).toBeCloseTo(t, 3);
});

test("a point that cannot run is a row with its reason, and the probes of the others are those of run", () => {
  const { nefc, read, path } = workspace({ "spec.yaml": CHANNEL });
  const swept = nefc("sweep", "spec.yaml", "--vary", "N=-5,pow(5,2),=1", "--keep-probes", "p", "-o", "s.csv", "--json");
  expect(swept.status).toBe(0);
  expect(JSON.parse(swept.stdout).points.map(({ failed }) => failed)).toEqual([1, 0, 1]);
  const [bad, good, formula] = parse(read("s.csv"), { columns: true });
  expect(bad).toMatchObject({ N: "-5", seed: "5", tracks: "", probes: "", error: expect.stringContaining("neurons") });
  expect(good).toMatchObject({ N: "pow(5,2)", error: "" });
  expect(formula.N).toBe("'=1");
  expect(readdirSync(path("p"))).toEqual([good.probes]);
  nefc("run", "spec.yaml", "--set", "N=25", "-o", "run.npz");
  expect(readNpz(path(`p/${good.probes}`))).toEqual(readNpz(path("run.npz")));
});

test("each column keeps one measure and a heading of its own, and a varied seed is respected", async () => {
  const spec = CHANNEL.replace("seed: 5", "seed: N")
    .replace("tracks:", "error:")
    .replace("rmse: 0.5", "rmse: 9, max_error: 1e-9");
  const { path, read } = workspace({ "spec.yaml": spec });
  const { rows } = await sweep(path("spec.yaml"), { vary: { N: [20, 30] }, output: path("s.csv"), jobs: 1 });
  expect(read("s.csv").split("\n")[0]).toBe("N,seed,error,error.max_error,error_");
  expect(rows.map(({ seed }) => seed)).toEqual([20, 30]);
  const [rmse, most] = (await check(path("spec.yaml"), { threads: 1 })).checks[0].measures;
  expect(rows[0].values).toEqual({ error: rmse.value, "error.max_error": most.value });
});

test.each([
  [{ vary: { M: [1] } }, 'no param "M"'],
  [{ vary: { N: [] } }, "is missing"],
  [{ vary: { N: [1, 1] } }, "same value twice"],
  [{ vary: { N: [1] }, set: { N: 2 } }, "both set and varied"],
  [{ seeds: 0 }, "whole number"],
  [{ seeds: 1e9 }, "1,000,000,000 runs"],
  [{ mode: "fast" }, 'no mode "fast"'],
  [{ sbatch: ["--time=1"] }, "sweep on Slurm"],
  [{ slurm: true, sbatch: ["--array=1-2"] }, "cannot pass"],
  [{ slurm: true, sbatch: ["other.sh"] }, "not an option"],
])("%j is refused, and nothing is written", async (options, message) => {
  const { path, folder } = workspace({ "spec.yaml": CHANNEL });
  await expect(sweep(path("spec.yaml"), { ...options, output: path("s.csv") })).rejects.toThrow(message);
  expect(readdirSync(folder)).toEqual(["spec.yaml"]);
});

test("a sweep needs something to measure, and does not overwrite its own data", async () => {
  const { path } = workspace({
    "bare.yaml": CHANNEL.replace(/checks:.*/s, ""),
    "spec.yaml": CHANNEL.replace("synapse: tau", "transform: { file: w.csv }"),
    "w.csv": "1\n",
  });
  await expect(sweep(path("bare.yaml"))).rejects.toThrow("no checks");
  await expect(sweep(path("spec.yaml"), { output: path("w.csv") })).rejects.toThrow("would overwrite");
  expect(existsSync(path("w.csv.parts"))).toBe(false);
});

test("the key of a sweep follows all that decides its rows, and not how it is run", async () => {
  const files = {
    ...GATED,
    "spec.yaml": `${GATED["spec.yaml"].replace("synapse: tau", "transform: { file: w.csv }")}networks: { part: { use: ./part.yaml } }\n`,
    "w.csv": "1\n",
    "part.yaml": "ensembles: { c: { neurons: 5 } }\n",
  };
  const { path, write } = workspace(files);
  const key = async (options = {}) => (await buildGrid(path("spec.yaml"), { allowModules: true, ...options })).key;
  const keys = [await key()];
  expect(await key({ threads: 1, jobs: 1, slurm: true, cache: false, backend: "cpu" })).toBe(keys[0]);
  for (const options of [
    { seed: 1 },
    { seeds: 2 },
    { trial: 1 },
    { time: 1 },
    { dt: 0.002 },
    { mode: "rate" },
    { set: { N: 9 } },
    { vary: { N: [9] } },
    { backend: "reference" },
    { optimize: false },
  ])
    keys.push(await key(options));
  for (const [name, text] of Object.entries(files)) {
    write(name, `${text}\n`);
    keys.push(await key());
  }
  expect(new Set(keys).size).toBe(keys.length);
});
