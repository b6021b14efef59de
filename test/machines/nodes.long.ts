/** The main commands on this Node and on those in NEFC_TEST_NODES, a list like PATH, with and without `ulimit -v`. */

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { cli, example, root, workspace } from "../helpers/files.ts";
import { visitViewer } from "../helpers/manual.ts";

const nodes = [process.execPath, ...(process.env.NEFC_TEST_NODES?.split(delimiter) ?? [])];
const LIMIT = `ulimit -v ${4 * 2 ** 20}`;

const FILES = {
  "small.yaml": readFileSync(example("integrator")),
  "wide.yaml": `{time: 0.05, inputs: {u: sin(9*t)}, ensembles: {a: {neurons: 50, length: 400}},
    connections: [{pre: u, post: a, index_post: 0}], probes: {a: a}}`,
  "library.mjs": `import { compile, sweep } from ${JSON.stringify(join(root, "dist/index.js"))};
    const sim = await (await compile("small.yaml")).start();
    console.log((await sim.run()).value.data.at(-1), (await sweep("small.yaml", { seeds: 1 })).rows[0]);`,
  "folder.mjs": `import { start } from "./m/model.js"; console.log((await (await start()).run()).value.data.at(-1));`,
};

function machine(node, limit = ":") {
  const space = workspace(FILES);
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH, CLI: cli };
  const line = (command) => ["bash", ["-c", `${limit}; ${command}`], { cwd: space.folder, env, encoding: "utf8" }];
  return { ...space, run: (command) => spawnSync(...line(command)), start: (command) => spawn(...line(command)) };
}

function resultsOn(node, limit) {
  const { run, read } = machine(node, limit);
  const { status, stdout, stderr } = run(`set -e; nefc() { node "$CLI" "$@"; }
    nefc validate small.yaml >&2
    nefc run wide.yaml --threads 2 -o wide.csv
    nefc check small.yaml --no-lock --seeds 2
    nefc sweep small.yaml --seeds 2 -o sweep.csv
    nefc compile small.yaml -o m
    nefc run m -o m.csv
    nefc inspect small.yaml >&2
    nefc report small.yaml
    ${limit ? "export NODE_OPTIONS=--disable-wasm-trap-handler" : ""}
    node library.mjs
    node folder.mjs`);
  expect(status, stderr).toBe(0);
  return [stdout, ...["wide.csv", "sweep.csv", "m.csv"].map(read)];
}

let usual: string[] | undefined;

describe.each(nodes)("%s", (node) => {
  test("gives the same results, under ulimit -v too", () => {
    usual ??= resultsOn(process.execPath);
    if (node !== process.execPath) expect(resultsOn(node)).toEqual(usual);
    expect(resultsOn(node, LIMIT)).toEqual(usual);
  });

  test("serves the viewer", () =>
    visitViewer(workspace().folder, [cli, "view", example("integrator")], process.env, node));

  test("tells a program under ulimit -v which flag it needs", () => {
    const { stderr } = machine(node, LIMIT).run("node library.mjs");
    expect(stderr).toContain("NODE_OPTIONS=--disable-wasm-trap-handler");
  });
});

test("under ulimit -v, exit codes and named descriptors pass through", () => {
  const { run } = machine(process.execPath, LIMIT);
  expect(run('node "$CLI" run missing.yaml').status).toBe(2);
  expect(run('node "$CLI" run <(cat small.yaml) -o - | wc -l').stdout.trim()).toBe("1001");
});

test.each([
  ["SIGINT", "both processes", [130, null]],
  ["SIGTERM", "the first process", [143, null]],
  ["SIGKILL", "the first process", [null, "SIGKILL"]],
])("under ulimit -v, %s to %s ends the run", async (signal, whom, ending) => {
  const { start, folder, path } = machine(process.execPath, LIMIT);
  const first = start('exec node "$CLI" run small.yaml --time 1000000 -o o.csv');
  const isWriting = (name) => name.endsWith(".tmp") && readFileSync(path(name)).length > 1000;
  await expect.poll(() => readdirSync(folder).some(isWriting), { timeout: 30_000 }).toBe(true);
  // The temporary file is named for the process that writes it.
  const second = Number(/(\d+)\.tmp/.exec(readdirSync(folder).join())[1]);
  if (whom === "both processes") process.kill(second, signal);
  first.kill(signal);
  // The streams close only once both processes have ended.
  expect(await once(first, "close")).toEqual(ending);
  expect(existsSync(path("o.partial.csv"))).toBe(signal !== "SIGKILL");
});

test("a sweep on Slurm, which passes ulimit -v on to its tasks, gives the rows of a local one", () => {
  const { run, read } = machine(process.execPath);
  const sweep = 'node "$CLI" sweep small.yaml --seeds 2';
  const { status, stderr } = run(`${sweep} -o here.csv &&
    "${root}/scripts/with-slurm" bash -c '${LIMIT}; ${sweep} --slurm --jobs 1 -o there.csv'`);
  expect(status, stderr).toBe(0);
  expect(read("there.csv")).toBe(read("here.csv"));
});
