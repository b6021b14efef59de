import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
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
    for name in sbatch squeue scancel scontrol; do
      printf '#!/bin/sh\\nexec nsenter --net=/proc/%s/ns/net %s "$@"\\n' $$ "$(command -v $name)" >"$SLURM_TEST_DIR/bin/$name"
    done
    chmod +x "$SLURM_TEST_DIR"/bin/*
    echo "$SLURM_TEST_DIR"
    cat`;
  cluster = spawn(join(root, "scripts/with-slurm"), ["sh", "-c", script], {
    env: { ...process.env, SLURM_TEST_MAX_ARRAY_SIZE: "3" },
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

function local(...args) {
  const { nefc, read } = workspace(GATED);
  expect(nefc(...SWEEP, ...args, "-o", "s.csv").status).toBe(0);
  return read("s.csv");
}

test("six runs fit a MaxArraySize of 3, a cancelled task is resubmitted, and the CSV is the local one", async () => {
  const space = workspace({ ...GATED, hold: "" });
  const output = "it's $(touch one) %j/s.csv";
  const comment = "a b; `touch two`";
  const flags = ["--slurm", "--sbatch", `--comment=${comment}`, "--sbatch", "-p main --time 5"];
  const { ended } = start(space, [...SWEEP, "--seeds", "2", "-o", output, ...flags], env);
  const { job, task } = await held(space);
  expect(slurm("squeue", "--noheader", `--jobs=${job}_${task}`, "--format=%k|%l").trim()).toBe(`${comment}|5:00`);
  slurm("scancel", `${job}_${task}`);
  await until(() => !slurm("squeue", "--noheader", "--array", "--format=%i").includes(`${job}_${task}`));
  rmSync(space.path("hold"));
  const { status, stderr } = await ended;
  expect(status, stderr).toBe(0);
  expect(stderr).toMatch(/submitted 6 runs as job \d+, an array of 3 tasks\nresubmitted \d lost run/);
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
    start(space, ["sweep", "spec.yaml", "-o", "s.csv", "--slurm", `--sbatch=${option}`], env).ended;
  expect(await sweep("--partition=absent")).toMatchObject({ status: 2, stderr: expect.stringContaining("partition") });
  expect(await sweep(`--output=${space.path("spec.yaml/log")}`)).toMatchObject({
    status: 3,
    stderr: expect.stringContaining("3 job arrays in a row"),
  });
  expect(existsSync(space.path("s.csv"))).toBe(false);
});
