import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { compile } from "../../src/index.ts";
import { cli, example, parseCsv, readNpz, workspace } from "../helpers/files.ts";

import { maxError } from "../helpers/simulate.ts";

const TWO_RATES = `
time: 0.004
inputs: { u: [1000*t, 0.1] }
probes:
  slow: { target: u, synapse: 0, interval: 0.003 }
  fast: { target: u, synapse: 0, interval: 0.002, index: 0 }
`;
const DIVERGES = "inputs: { u: 1/(0.003 - t) }\nprobes: { u: { target: u, synapse: 0 } }";

test("run writes out/NAME.csv with the library's numbers, and names the file and the seed", async () => {
  const { nefc, read } = workspace();
  const { status, stdout, stderr } = nefc("run", example("integrator"), "--seed", "3", "--set", "tau=0.2");
  expect([status, stdout]).toEqual([0, ""]);
  expect(stderr).toMatch(/^integrator: 200 neurons, 1,000 steps, seed 3.*\nwrote out\/integrator.csv\n$/);
  const { value } = await (await (await compile(example("integrator"), { seed: 3, set: { tau: 0.2 } })).start()).run();
  const csv = parseCsv(read("out/integrator.csv"));
  expect(Float32Array.from(csv.column("value"))).toEqual(value.data);
  expect(Float64Array.from(csv.column("time"))).toEqual(value.time);
});

test("a probe that does not sample leaves its cells empty", () => {
  const { stdout } = workspace({ "a.yaml": TWO_RATES }).nefc("run", "a.yaml", "-o", "-");
  expect(stdout).toBe("time,slow[0],slow[1],fast\n0.002,,,2\n0.003,3,0.1,\n0.004,,,4\n");
});

test("NPZ has each probe and its times, over many blocks", () => {
  const { nefc, path, folder } = workspace({ "a.yaml": TWO_RATES });
  const summary = JSON.parse(nefc("run", "a.yaml", "-o", "{name}-{seed}-{time}.npz", "--time", "200", "--json").stdout);
  expect(summary).toMatchObject({ name: "a", seed: 0, backend: "cpu", neurons: 0, steps: 200_000 });
  expect(Math.min(summary.compile_seconds, summary.run_seconds)).toBeGreaterThan(0);
  expect(readdirSync(folder).sort()).toEqual([expect.stringMatching(/^a-0-\d{8}-\d{6}\.npz$/), "a.yaml"]);
  const arrays = readNpz(path(summary.output));
  expect(Object.values(arrays).map(({ shape }) => shape)).toEqual([[66666, 2], [66666], [100000, 1], [100000]]);
  expect(
    arrays.fast.data.every((value, k) => value === 2 * (k + 1) && arrays["fast.time"].data[k] === value / 1000),
  ).toBe(true);
});

test("a bad spec exits with 2, shows the line and a remedy, and leaves the old output", () => {
  const { nefc, read } = workspace({
    "a.yaml": "ensembles:\n  a: { neurons: 5, max_rate: 600 }\n",
    "out/a.csv": "old",
  });
  const { status, stderr } = nefc("run", "a.yaml");
  expect([status, read("out/a.csv")]).toEqual([2, "old"]);
  expect(stderr).toBe(`a.yaml:2:30: error: max_rate of 600 Hz is out of reach: the limit is 500 Hz
  2 |   a: { neurons: 5, max_rate: 600 }
    |                              ^^^
  hint: tau_ref = 0.002 s keeps rates below 500 Hz; lower max_rate or tau_ref
`);
});

test.each(["csv", "npz"])(
  "a non-finite value exits with 3, and keeps the %s rows so far under another name",
  (format) => {
    const { nefc, read, path, folder } = workspace({ "a.yaml": DIVERGES, [`o.${format}`]: "old" });
    const { status, stderr } = nefc("run", "a.yaml", "-o", `o.${format}`);
    expect([status, read(`o.${format}`)]).toEqual([3, "old"]);
    expect(stderr).toMatch(new RegExp(`input "u" is not finite at t = 0.003 s.*in o.partial.${format}`, "s"));
    const kept =
      format === "csv" ? parseCsv(read("o.partial.csv")).column("u") : [...readNpz(path("o.partial.npz")).u.data];
    expect(kept).toEqual([500, 1000]);
    expect(readdirSync(folder)).toHaveLength(3);
  },
);

test.each([
  [["run", "missing.yaml"], /missing.yaml: error: cannot read the spec: there is no such file/],
  [["run", "a.yaml", "-o", "a.yaml"], /cannot tell the format/],
  [["run", "a.yaml", "-o", "a.yaml/b.csv"], /part of the path is a file/],
  [["run", "a.yaml", "--time", "soon"], /must be a number/],
  [["run", "a.yaml", "--threads", "0"], /threads must be a whole number/],
  [["run", "a.yaml", "--set", "n=1"], /there is no param "n"/],
  [["run", "a.yaml", "--mode", "fast"], /there is no mode "fast"/],
  [["run", "a.yaml", "--disable-pass", "schedule"], /not a pass that can be turned off/],
  [["run", "a.yaml", "--devices", "0,1"], /devices are for the backend webgpu/],
  [["run", "a.yaml", "--sed", "1"], /Did you mean.*--seed/],
  [[], /Usage: nefc/],
])("%j exits with 2 and no stack trace", (args, message) => {
  const { status, stderr } = workspace({ "a.yaml": TWO_RATES }).nefc(...args);
  expect(status).toBe(2);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test("a spec's name cannot take the output outside its folder", () => {
  const { nefc, path } = workspace({ "a.yaml": `name: ../../x\n${TWO_RATES}` });
  nefc("run", "a.yaml");
  expect(readdirSync(path("out"))).toEqual(["__.._x.csv"]);
});

test("a file that can grow no further exits with 3, and leaves the old one whole", () => {
  const { folder, read } = workspace({ "a.yaml": TWO_RATES, "o.csv": "old" });
  const script = 'trap "" XFSZ; ulimit -f 100; exec "$@"';
  const { status, stderr } = spawnSync(
    "sh",
    ["-c", script, "sh", process.execPath, cli, "run", "a.yaml", "--time", "500", "-o", "o.csv"],
    { cwd: folder },
  );
  expect([status, read("o.csv")]).toEqual([3, "old"]);
  expect(`${stderr}`).toContain("cannot write o.csv");
});

test("a closed pipe ends the run quietly", async () => {
  const child = spawn(process.execPath, [cli, "run", example("channel"), "--time", "100000", "-o", "-"]);
  const said = [];
  child.stderr.on("data", (text) => said.push(`${text}`));
  child.stdout.once("data", () => child.stdout.destroy());
  expect([(await once(child, "close"))[0], said]).toEqual([0, []]);
});

test("Ctrl-C keeps the rows so far", async () => {
  const { folder, read } = workspace();
  const child = spawn(process.execPath, [cli, "run", example("channel"), "--time", "100000", "-o", "o.csv"], {
    cwd: folder,
  });
  await vi.waitUntil(() => readdirSync(folder).some((name) => read(name).length > 1000), { timeout: 30_000 });
  child.kill("SIGINT");
  expect((await once(child, "close"))[0]).toBe(130);
  expect(readdirSync(folder)).toEqual(["o.partial.csv"]);
  expect(read("o.partial.csv")).toMatch(/^time,out\n0.001,0\n.*\n$/s);
});

test("the reference backend needs no WebAssembly", () => {
  const { node, nefc } = workspace({ "bare.cjs": "delete globalThis.WebAssembly;" });
  const args = ["run", example("integrator"), "-o", "-", "--mode", "rate"];
  const bare = parseCsv(node("-r", "./bare.cjs", cli, ...args, "--backend", "reference").stdout);
  const usual = parseCsv(nefc(...args).stdout);
  expect(bare.column("time")).toEqual(usual.column("time"));
  // An integrator adds up 32-bit rounding.
  expect(maxError(bare.column("value"), usual.column("value"))).toBeLessThan(1e-4);
  expect(node("-r", "./bare.cjs", cli, ...args)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--backend reference"),
  });
});
