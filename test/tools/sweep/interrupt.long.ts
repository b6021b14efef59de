import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readJournal } from "../../../src/tools/sweep/journal.ts";
import { cli, parseCsv, root, workspace } from "../../helpers/files.ts";
import { CHANNEL, GATED, held, start, until } from "./support.ts";

const SWEEP = "sweep spec.yaml --vary N=20,30,40 --allow-modules -o s.csv".split(" ");
const isAlive = (pid) =>
  /^\s*[^Z\s]/.test(spawnSync("ps", ["-o", "stat=", "-p", `${pid}`], { encoding: "utf8" }).stdout);

function unbroken(files, args = SWEEP) {
  const { nefc, read } = workspace(files);
  expect(nefc(...args).status).toBe(0);
  return read("s.csv");
}

/** A sweep whose first run is done and whose second is stuck. */
async function midway() {
  const space = workspace({ ...GATED, hold: "" });
  return { ...space, ...start(space, [...SWEEP, "--jobs", "1"]), worker: (await held(space)).pid };
}

test.each([
  ["SIGINT", -1, 130],
  ["SIGTERM", 1, 143],
  ["SIGKILL", 1, null],
])("%s keeps the rows and leaves no process, and the sweep goes on from there", async (signal, group, status) => {
  const { child, ended, worker, read, path, nefc, write } = await midway();
  expect(isAlive(worker)).toBe(true);
  process.kill(group * child.pid, signal);
  expect((await ended).status).toBe(status);
  await until(() => !isAlive(worker));
  expect(parseCsv(read("s.csv")).column("N")).toEqual([20]);

  rmSync(path("hold"));
  write("started", "");
  expect(nefc(...SWEEP).stderr).toContain("resuming: 1 of 3 runs");
  expect(new Set(read("started").trim().split("\n"))).toEqual(new Set(["30", "40"]));
  expect(read("s.csv")).toBe(unbroken(GATED));
  expect(existsSync(path("s.csv.parts"))).toBe(false);
});

test.each([
  ["its journal", "appendFileSync", 3, 2],
  ["its CSV", "writeSync", 1, 1],
])("a sweep that is killed halfway through a write to %s gives the same CSV", (_, write, fatal, kept) => {
  const killer = `
    const fs = require("node:fs"), real = fs.${write};
    let calls = 0;
    fs.${write} = (to, data, ...rest) => {
      if (typeof data !== "${write === "writeSync" ? "object" : "string"}" || ++calls < ${fatal}) return real(to, data, ...rest);
      real(to, data.slice(0, data.length / 2));
      process.kill(process.pid, "SIGKILL");
    };
    require("node:module").syncBuiltinESMExports();`;
  const { node, nefc, read, folder } = workspace({ "spec.yaml": CHANNEL, "killer.cjs": killer, "s.csv": "old" });
  expect(node("--require", "./killer.cjs", cli, ...SWEEP).signal).toBe("SIGKILL");
  expect(read("s.csv")).toMatch(/^old$|,\n$/);
  expect(nefc(...SWEEP).stderr).toContain(`resuming: ${kept} of 3 runs`);
  expect(read("s.csv")).toBe(unbroken({ "spec.yaml": CHANNEL }));
  expect(readdirSync(folder).sort()).toEqual(["killer.cjs", "s.csv", "spec.yaml"]);
});

test("a file that changes stops the sweep, whose rows are not mixed into the next", async () => {
  const { ended, path, write, nefc, read } = await midway();
  const changed = GATED["spec.yaml"].replace("0.8*", "0.4*");
  write("spec.yaml", changed);
  rmSync(path("hold"));
  expect(await ended).toMatchObject({ status: 2, stderr: expect.stringContaining("spec.yaml has changed") });
  expect(nefc(...SWEEP).stderr).toContain("starting anew");
  expect(read("s.csv")).toBe(unbroken({ ...GATED, "spec.yaml": changed }));
  write("spec.yaml", GATED["spec.yaml"]);
  expect(nefc(...SWEEP).stderr).toContain("resuming: 1 of 3 runs");
});

test("a run whose process is killed once is done again", async () => {
  const { ended, worker, path, read } = await midway();
  process.kill(worker, "SIGKILL");
  rmSync(path("hold"));
  expect((await ended).status).toBe(0);
  expect(read("s.csv")).toBe(unbroken(GATED));
});

test("a run that never answers does not hang the sweep", () => {
  const { nefc } = workspace({ ...GATED, "helper.mjs": "await new Promise(() => {});" });
  expect(nefc(...SWEEP.with(3, "N=20"))).toMatchObject({ status: 3, stderr: expect.stringContaining("process died") });
});

test("the first version of the journal opens", () => {
  expect(readJournal(join(root, "test/fixtures/stored/sweep-1"))).toEqual([
    { run: 0, values: ["0.25"], warnings: [] },
    { run: 1, error: "the run's process died (SIGKILL)" },
  ]);
});
