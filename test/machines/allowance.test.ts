import { spawnSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { expect, test } from "vitest";
import { allottedCores, threadsThatFit } from "../../src/support/threads/allowance.ts";
import { cli, workspace } from "../helpers/files.ts";

const reader = (files) => (path) => files[path] ?? "";

const v2 = (group, files) => ({
  "/proc/self/cgroup": `0::${group}\n`,
  "/proc/self/mountinfo": "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n",
  ...files,
});
const v1 = (root, folder, quota) => ({
  "/proc/self/cgroup": "5:cpuset:/other\n4:cpu,cpuacct:/docker/1f\n",
  "/proc/self/mountinfo": `40 32 0:35 ${root} /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n`,
  [`/sys/fs/cgroup/cpu,cpuacct${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`/sys/fs/cgroup/cpu,cpuacct${folder}/cpu.cfs_period_us`]: "50000\n",
});
const NONE = Number.POSITIVE_INFINITY;

test.each([
  ["no Linux", {}, {}, NONE],
  ["v2 with no quota", {}, v2("/", { "/sys/fs/cgroup/cpu.max": "max 100000\n" }), NONE],
  ["v2 in a container", {}, v2("/", { "/sys/fs/cgroup/cpu.max": "350000 100000\n" }), 3],
  ["v2 with half a core", {}, v2("/", { "/sys/fs/cgroup/cpu.max": "50000 100000\n" }), 1],
  [
    "v2 below a tighter group",
    {},
    v2("/a/b", { "/sys/fs/cgroup/a/cpu.max": "200000 100000\n", "/sys/fs/cgroup/a/b/cpu.max": "800000 100000\n" }),
    2,
  ],
  ["v1 with no quota", {}, v1("/", "/docker/1f", -1), NONE],
  ["v1 on the host", {}, v1("/", "/docker/1f", 200000), 4],
  ["v1 in a container", {}, v1("/docker/1f", "", 300000), 6],
  ["a task of Slurm", { SLURM_CPUS_PER_TASK: "4", SLURM_CPUS_ON_NODE: "16" }, {}, 4],
  ["a job of Slurm", { SLURM_CPUS_ON_NODE: "16" }, {}, 16],
  ["Slurm and a quota", { SLURM_CPUS_ON_NODE: "16" }, v1("/", "/docker", 250000), 5],
  ["nonsense", { SLURM_CPUS_PER_TASK: "many" }, {}, NONE],
])("the cores allotted with %s", (_, env, files, cores) => {
  expect(allottedCores(env, reader(files))).toBe(cores);
});

test.each([
  ["unlimited", NONE],
  [16 * 2 ** 30, 15],
  [1.5 * 2 ** 30, 1],
])("threads fit in an address space of %s", (limit, threads) => {
  const limits = `Max stack size  8388608  unlimited  bytes\nMax address space  ${limit}  unlimited  bytes\n`;
  expect(threadsThatFit(reader({ "/proc/self/limits": limits }))).toBe(threads);
});

test("a run keeps to Slurm's allocation, unless it is given --threads", () => {
  const { folder } = workspace({
    "a.yaml": "{time: 0.01, ensembles: {a: {neurons: 50, length: 400}}, probes: {a: a}}",
  });
  const options = { cwd: folder, env: { ...process.env, SLURM_CPUS_PER_TASK: "1" } };
  const threads = (...flags) =>
    JSON.parse(spawnSync(process.execPath, [cli, "run", "a.yaml", "--json", ...flags], options).stdout).threads;
  expect([threads(), threads("--threads", "2")]).toEqual([1, Math.min(2, availableParallelism())]);
});
