import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { buildGrid } from "../../../src/tools/sweep/build-grid.ts";
import { isMachineFailure } from "../../../src/tools/sweep/machine-failure.ts";
import { Controller } from "../../../src/tools/sweep/slurm-commands.ts";
import { cli, parseCsv, workspace } from "../../helpers/files.ts";
import { standIn } from "./stand-in.ts";
import { CHANNEL, GATED, start, until } from "./support.ts";

// Only the controller of this process is affected, so that an hour of silence takes no time.
vi.mock("../../../src/tools/sweep/back-off.ts", async (original) => ({ ...(await original()), backOff: vi.fn() }));

const SWEEP = "sweep spec.yaml --vary N=20,30,40 --allow-modules -o s.csv --jobs 1".split(" ");
const sizes = ({ read }) => parseCsv(read("s.csv")).column("N");
const starts = ({ read }) => read("started").trim().split("\n");

/** Makes the given calls of a function of `fs` fail as a stale NFS handle does in Node, on paths that match. */
const stale = (name, paths, calls) => `{
  const fs = require("node:fs"), real = fs.${name}, code = "Unknown system error -116";
  let calls = 0;
  fs.${name} = (path, ...rest) => {
    if (!${paths}.test(path) || ![${calls}].includes(++calls)) return real(path, ...rest);
    fs.writeFileSync("stale-${name}", "");
    throw Object.assign(new Error(code + ": " + code), { code });
  };
  require("node:module").syncBuiltinESMExports();
}`;

test.each([
  ["WebAssembly.Memory(): could not allocate memory", true],
  ["Array buffer allocation failed", true],
  ["in the ideal model, a worker thread died (exit code 1)", true],
  ["WebGPU has no adapter on this machine", true],
  ["the GPU was lost: reset", true],
  ["the GPU left some of its work undone", true],
  ["task.mjs, the module of task, failed at t = 0 s: cannot allocate a trial to this block", false],
  ["task.mjs, the module of task, failed at t = 0 s: reward allocation failed", false],
  ["nodes.a.module: cannot read a.mjs: ESTALE: stale file handle", true],
  ["a is not finite at t = 0.1 s: it turned NaN", false],
  ["the weights are 99999 x 99999, which needs about 40 GB of memory, and the limit is 4 GiB", false],
  ["gate.mjs, the module of gate, failed at t = 0 s: no such key", false],
])("%s: is the machine's: %s", (error, expected) => {
  expect(isMachineFailure({ error })).toBe(expected);
});

test("a run that always kills its process is tried three times and logged, and the next sweep does only that one", () => {
  const space = workspace({ ...GATED, die: "" });
  const { status, stdout, stderr } = space.nefc(...SWEEP, "--json");
  expect(status).toBe(3);
  const { complete, lost, logs } = JSON.parse(stdout);
  expect(complete).toBe(false);
  expect(lost).toMatchObject([{ params: { N: 30 }, seed: 5, error: "the run's process died (SIGKILL)" }]);
  expect(stderr).toContain(logs);
  expect(space.read(join("s.csv.parts", logs.split("/").at(-1), "local.log")).match(/"N":30.*SIGKILL/g)).toHaveLength(
    3,
  );
  expect(sizes(space)).toEqual([20, 40]);

  rmSync(space.path("die"));
  space.write("started", "");
  expect(space.nefc(...SWEEP).status).toBe(0);
  expect(new Set(starts(space))).toEqual(new Set(["30"]));
  expect(sizes(space)).toEqual([20, 30, 40]);
  expect(existsSync(space.path("s.csv.parts"))).toBe(false);
});

test("of a journal of release 0.1.0, values and a model's failure are kept, and a machine's is run again", async () => {
  const space = workspace(GATED);
  const { key } = await buildGrid(space.path("spec.yaml"), { vary: { N: [20, 30, 40] }, allowModules: true });
  space.write(
    `s.csv.parts/${key}/old.jsonl`,
    `{"version":1,"run":0,"values":["0.25"],"warnings":[]}
{"version":1,"run":1,"error":"WebAssembly.Memory(): could not allocate memory"}
{"version":1,"run":2,"error":"b is not finite"}\n`,
  );
  expect(space.nefc(...SWEEP)).toMatchObject({ status: 0, stderr: expect.stringContaining("resuming: 2 of 3") });
  expect(space.read("s.csv")).toMatch(/\n20,5,0.25,\n30,5,0\.\d+,\n40,5,,b is not finite\n$/);
});

test("a local sweep outlasts stale handles on its journal and its spec", () => {
  const preload = stale("appendFileSync", /jsonl$/, [1]) + stale("statSync", /spec\.yaml$/, [1, 2]);
  const space = workspace({ "spec.yaml": CHANNEL, "stale.cjs": preload });
  expect(space.node("--require", "./stale.cjs", cli, ...SWEEP)).toMatchObject({ status: 0 });
  expect(readdirSync(space.folder).filter((name) => name.startsWith("stale-"))).toHaveLength(2);
  expect(sizes(space)).toEqual([20, 30, 40]);
});

test("runs that a node has no memory for keep their logs, and only they are submitted again", async () => {
  const gate = GATED["gate.mjs"].replace('process.kill(process.pid, "SIGKILL")', "new ArrayBuffer(2 ** 52)");
  const space = standIn({}, { ...GATED, "gate.mjs": gate, die: "" });
  const args = SWEEP.with(3, "N=30");
  const { status, stderr } = await space.sweep(args).ended;
  expect(status, stderr).toBe(3);
  expect(space.calls("sbatch")).toHaveLength(3);
  const [, key] = /the logs are in .*\/(\w+)\n/.exec(stderr);
  expect(space.read(`s.csv.parts/${key}/7_0.log`)).toMatch(/"N":30.*allocation failed/);
  rmSync(space.path("die"));
  expect((await space.sweep(args).ended).status).toBe(0);
  expect(space.read("s.csv")).toMatch(/\n30,5,0\.\d+,\n$/);
});

test("a run that kills its whole task holds up no others", async () => {
  const gate = GATED["gate.mjs"].replace("process.kill(process.pid,", "process.kill(process.ppid, 9), $&");
  const sbatch = "accept; ((N == 3)) && rm die; tasks; echo 7";
  const space = standIn({ sbatch }, { ...GATED, "gate.mjs": gate, die: "" });
  const { status, stderr } = await space.sweep([...SWEEP.with(3, "N=30,40"), "--latency-wait", "0"]).ended;
  expect(status, stderr).toBe(0);
  expect(stderr).toMatch(/resubmitted 2 lost runs.*resubmitted 1 lost run/s);
});

test("neither a stale handle nor a silent controller cancels the job", async () => {
  const squeue = `((N == 1)) && fail "Unable to contact slurm controller"; ((N == 2)) && row RUNNING None; true`;
  const files = { "spec.yaml": CHANNEL, "stale.cjs": stale("readdirSync", /\.parts\/\w+$/, [3, 4]) };
  const space = standIn(
    { squeue, sbatch: "accept; unset NODE_OPTIONS; (sleep 0.5; tasks) >/dev/null 2>&1 & echo 7" },
    files,
  );
  const { status, stderr } = await space.sweep(SWEEP, { NODE_OPTIONS: "--require ./stale.cjs" }).ended;
  expect(status, stderr).toBe(0);
  expect(existsSync(space.path("stale-readdirSync"))).toBe(true);
  expect(space.calls("scancel")).toEqual([]);
  expect(space.calls("sbatch")).toHaveLength(1);
});

test("the controller is asked again through an hour of silence, with growing pauses", async () => {
  const { backOff } = await import("../../../src/tools/sweep/back-off.ts");
  const space = standIn({ squeue: `((N <= 40)) && fail "Socket timed out"; echo "7|RUNNING|None|mark"` });
  space.write("bin/squeue", space.read("bin/squeue").replace("\n", `\ncd "${space.folder}"\n`));
  vi.stubEnv("PATH", `${space.path("bin")}:${process.env.PATH}`);
  const clock = vi.spyOn(performance, "now").mockImplementation(() => 90_000 * backOff.mock.calls.length);
  const states = await new Controller({}).states("7", "mark").finally(() => [vi.unstubAllEnvs(), clock.mockRestore()]);
  expect(states).toEqual([{ state: "RUNNING", reason: "None" }]);
  expect(backOff.mock.calls.map(([tries]) => tries)).toEqual([...Array(40).keys()]);
});

test.each([
  ["journals", '"$late"/*.jsonl "$(dirname "$file")"', ""],
  ["probes", '"$late"/*.npz p', 'mv p/*.npz "$late"; mv "$late"/*.jsonl "$(dirname "$file")";'],
])("%s that show late are waited for", async (_, move, hide) => {
  const sbatch = `late=$(mktemp -d -p .); cp "$file" "$late"; tasks "$late/$(basename "$file")"; ${hide}
    (sleep 1; mv ${move}) >/dev/null 2>&1 & echo 7`;
  const space = standIn({ sbatch });
  const { status, stderr } = await space.sweep([...SWEEP, "--keep-probes", "p"]).ended;
  expect(status, stderr).toBe(0);
  expect(space.calls("sbatch")).toHaveLength(1);
  expect(sizes(space)).toEqual([20, 30, 40]);
});

test("after a time-out of sbatch, a job that is not in the queue is submitted again", async () => {
  const space = standIn({ sbatch: `((N == 1)) && fail "Socket timed out on send/recv operation"; tasks; echo 7` });
  const { status, stderr } = await space.sweep(SWEEP).ended;
  expect(status, stderr).toBe(0);
  expect(space.read("calls")).toMatch(/^sbatch.*\n(squeue.*--user.*\n)+sbatch/m);
});

test("an array shrinks to fit MaxSubmitJobs, and waits while there is no room at all", async () => {
  const sbatch = `((N <= 3 || last > 1)) && fail "AssocMaxSubmitJobLimit
sbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
    tasks; echo 7`;
  const space = standIn({ sbatch });
  const { status, stderr } = await space.sweep(SWEEP.with(-1, "3")).ended;
  expect(status, stderr).toBe(0);
  expect(stderr).toMatch(/waiting until.*AssocMaxSubmitJobLimit.*an array of 2 tasks/s);
  expect(sizes(space)).toEqual([20, 30, 40]);
});

test("another limit of the account is a refusal", async () => {
  const space = standIn({ sbatch: `fail "QOSMaxWallDurationPerJobLimit; violates policy (job submit limit, ...)"` });
  expect(await space.sweep(SWEEP).ended).toMatchObject({ status: 2, stderr: expect.stringContaining("QOSMaxWall") });
  expect(space.calls("sbatch")).toHaveLength(1);
});

test("SIGTERM leaves the job, which is also found from the note of release 0.1.0, and Ctrl-C cancels it", async () => {
  const space = standIn({ sbatch: "accept; echo 7", squeue: "row PENDING Priority" });
  const first = space.sweep(SWEEP);
  await until(() => first.said().includes("submitted"));
  first.child.kill("SIGTERM");
  expect(await first.ended).toMatchObject({ status: 143, stderr: expect.stringContaining("job 7 goes on") });
  expect(space.calls("scancel")).toEqual([]);
  space.write(`s.csv.parts/${readdirSync(space.path("s.csv.parts"))[0]}/job`, "7");
  const second = space.sweep(SWEEP);
  await until(() => second.said().includes("waiting for job 7"));
  second.child.kill("SIGINT");
  expect((await second.ended).status).toBe(130);
  expect(space.calls("scancel")).toEqual(["scancel 7"]);
  expect(space.calls("sbatch")).toHaveLength(1);
});

test("a node with no GPU gives no result", async () => {
  const space = workspace({ "spec.yaml": CHANNEL });
  const env = { ...process.env, VK_ICD_FILENAMES: space.path("none"), VK_DRIVER_FILES: space.path("none") };
  const { status, stderr } = await start(space, "sweep spec.yaml --backend webgpu -o s.csv".split(" "), env).ended;
  expect(status).toBe(3);
  expect(stderr).toMatch(/1 of 1 run failed because of the machine.*\n.*(no adapter|"webgpu")/);
  expect(existsSync(space.path("s.csv"))).toBe(false);
});
