import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { root, workspace } from "../../helpers/files.ts";
import { CHANNEL, GATED, held, start, until } from "./support.ts";

const SWEEP = "sweep spec.yaml --vary N=20,30,-1 --allow-modules".split(" ");
let cluster: ChildProcess;
let env: NodeJS.ProcessEnv;

// The cluster lives until its command's input ends. Its network is its own, so each of its programs is run in there.
beforeAll(async () => {
  const script = `
    mkdir "$SLURM_TEST_DIR/bin"
    for name in sbatch squeue scancel scontrol slurmctld; do
      printf '#!/bin/sh\\nexec nsenter --net=/proc/%s/ns/net %s "$@"\\n' $$ "$(command -v $name)" >"$SLURM_TEST_DIR/bin/$name"
    done
    chmod +x "$SLURM_TEST_DIR"/bin/*
    echo "$SLURM_TEST_DIR"
    cat`;
  cluster = spawn(join(root, "scripts/with-slurm"), ["sh", "-c", script], {
    env: { ...process.env, SLURM_TEST_MAX_ARRAY_SIZE: "3", SLURM_TEST_MESSAGE_TIMEOUT: "2" },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const folder = await new Promise((resolve, reject) => {
    cluster.stdout.once("data", (line) => resolve(`${line}`.trim()));
    cluster.once("exit", () => reject(new Error("Slurm did not start; scripts/with-slurm says what it needs")));
  });
  env = { ...process.env, SLURM_CONF: join(folder, "slurm.conf"), PATH: `${join(folder, "bin")}:${process.env.PATH}` };
}, 60_000);

afterAll(async () => {
  cluster.stdin.end();
  if (cluster.exitCode === null) await once(cluster, "exit");
}, 60_000);

function slurm(program, ...args) {
  const { status, stdout, stderr } = spawnSync(program, args, { env, encoding: "utf8" });
  expect(status, stderr).toBe(0);
  return stdout;
}

const controllerPid = () => Number(readFileSync(join(dirname(env.SLURM_CONF), "slurmctld.pid"), "utf8"));

function local(...args) {
  const { nefc, read } = workspace(GATED);
  expect(nefc(...SWEEP, ...args, "-o", "s.csv").status).toBe(0);
  return read("s.csv");
}

test("six runs fit a MaxArraySize of 3, a cancelled task is resubmitted, and the CSV is the local one", async () => {
  const space = workspace({ ...GATED, hold: "" });
  const output = "it's $(touch one) %j/s.csv";
  const comment = "a b; `touch two`";
  const flags = ["--slurm", "--sbatch", `--comment=${comment}`, "--sbatch", "-p main --time 5", "--latency-wait=2"];
  const { ended } = start(space, [...SWEEP, "--seeds", "2", "-o", output, ...flags], env);
  const { job, task } = await held(space);
  expect(slurm("squeue", "--noheader", `--jobs=${job}_${task}`, "--format=%k|%l").trim()).toBe(`${comment}|5:00`);
  slurm("scancel", `${job}_${task}`);
  await until(() => !slurm("squeue", "--noheader", "--array", "--format=%i").includes(`${job}_${task}`));
  rmSync(space.path("hold"));
  const { status, stderr } = await ended;
  expect(status, stderr).toBe(0);
  expect(stderr).toMatch(/submitted 6 runs as job \d+, an array of 3 tasks\n.*resubmitted \d lost run/s);
  expect(space.read(output)).toBe(local("--seeds", "2"));
  expect(readdirSync(space.folder, { recursive: true }).filter((name) => /(one|two|parts)$/.test(name))).toEqual([]);
});

test("a sweep that was killed finds its job again, Ctrl-C cancels the job, and the rest can run locally", async () => {
  const space = workspace({ ...GATED, hold: "" });
  const args = [...SWEEP, "-o", "s.csv", "--jobs", "1"];
  const first = start(space, [...args, "--slurm"], env);
  const { job } = await held(space);
  await until(() => first.said().includes("submitted"));
  first.child.kill("SIGKILL");
  await first.ended;

  const second = start(space, [...args, "--slurm"], env);
  await until(() => second.said().includes(`waiting for job ${job}`));
  process.kill(-second.child.pid, "SIGINT");
  expect(await second.ended).toMatchObject({ status: 130, stderr: expect.stringContaining("stopped after 1 of 3") });
  await until(() => slurm("squeue", "--noheader") === "");
  rmSync(space.path("hold"));
  expect(space.nefc(...args).stderr).toContain("resuming: 1 of 3 runs");
  expect(space.read("s.csv")).toBe(local());
});

test("what sbatch refuses is reported, and tasks that never start are given up on", async () => {
  const space = workspace({ "spec.yaml": CHANNEL });
  const sweep = (option) =>
    start(space, ["sweep", "spec.yaml", "-o", "s.csv", "--slurm", "--latency-wait=0", `--sbatch=${option}`], env).ended;
  expect(await sweep("--partition=absent")).toMatchObject({ status: 2, stderr: expect.stringContaining("partition") });
  expect(await sweep(`--output=${space.path("spec.yaml/log")}`)).toMatchObject({
    status: 3,
    stderr: expect.stringContaining("3 job arrays in a row"),
  });
  expect(existsSync(space.path("s.csv"))).toBe(false);
});

test("with a task killed for memory and the controller restarted midway, the CSV is the local one", async () => {
  // In the first array, N = 30 outgrows --mem once it is let go, and N = 40 loses its process as to the kernel's killer.
  const hog = `
    if (existsSync("first") && readFileSync("first", "utf8") === process.env.SLURM_ARRAY_JOB_ID) {
      if (n === 40) process.kill(process.pid, "SIGKILL");
      if (n === 30) Atomics.wait(new Int32Array(new SharedArrayBuffer(6e8)).fill(1), 0, 1);
    }
    return { step`;
  const gate = GATED["gate.mjs"].replace("renameSync,", "readFileSync, $&").replace("return { step", hog);
  const space = workspace({ ...GATED, "gate.mjs": gate, hold: "" });
  const vary = SWEEP.with(3, "N=30,20,40,-1");
  const flags = ["--slurm", "--jobs=1", "--sbatch=--mem=400M", "--latency-wait=1"];
  const { ended, said } = start(space, [...vary, "-o", "s.csv", ...flags], env);
  const { job } = await held(space);
  space.write("first", job);
  const pid = controllerPid();
  process.kill(pid, "SIGTERM");
  await until(() => said().includes("Slurm does not answer")).finally(() => slurm("slurmctld"));
  await until(() => spawnSync("scontrol", ["ping"], { env }).status === 0);
  expect(controllerPid()).not.toBe(pid);
  rmSync(space.path("hold"));
  const { status, stderr } = await ended;
  expect(status, stderr).toBe(0);
  const log = readFileSync(join(dirname(env.SLURM_CONF), "slurmd.log"), "utf8");
  expect(log).toMatch(/exceeded memory limit/i);
  expect(stderr).toMatch(/resubmitted \d lost run/);
  const here = workspace(GATED);
  here.nefc(...vary, "-o", "s.csv");
  expect(space.read("s.csv")).toBe(here.read("s.csv"));
});

test("a job that sbatch timed out on is found, and not submitted twice", async () => {
  const space = workspace({ "spec.yaml": CHANNEL });
  const pid = controllerPid();
  // The controller stands still from the moment that sbatch is called until that has given up.
  const real = join(dirname(env.SLURM_CONF), "bin/sbatch");
  const script = `#!/bin/sh\nkill -STOP ${pid}; ${real} "$@"; status=$?; kill -CONT ${pid}; echo $status >>calls; exit $status\n`;
  space.write("bin/sbatch", script);
  chmodSync(space.path("bin/sbatch"), 0o755);
  const slow = { ...env, PATH: `${space.path("bin")}:${env.PATH}` };
  const { status, stderr } = await start(space, ["sweep", "spec.yaml", "-o", "s.csv", "--slurm"], slow).ended;
  expect(status, stderr).toBe(0);
  expect(stderr).toMatch(/timed out.*submitted 1 run as job \d+/s);
  expect(space.read("calls")).toBe("1\n");
});

test.each(["--quiet", "--qui"])(
  "with %s, a job that cannot start shows its reason, and Ctrl-C ends it",
  async (quiet) => {
    const space = workspace({ "spec.yaml": CHANNEL });
    const args = ["sweep", "spec.yaml", "-o", "s.csv", "--slurm", `--sbatch=${quiet} --hold`];
    const { child, said, ended } = start(space, args, env);
    await until(() => said().includes("PENDING") || child.exitCode !== null);
    expect(said()).toMatch(/job \d+: a task is PENDING \(JobHeldUser\), and will not start/);
    child.kill("SIGINT");
    expect((await ended).status).toBe(130);
    await until(() => slurm("squeue", "--noheader") === "");
  },
);
