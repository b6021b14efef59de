/** What every command does with its files. These need a POSIX shell. */

import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { cli, workspace } from "../helpers/files.ts";

const SPEC = `time: 0.2
params: { é: 20 }
inputs: { u: { file: in.csv } }
networks: { n: { use: part.yaml } }
ensembles: { à: { neurons: é } }
connections: [{ pre: u, post: à }, { name: ç, pre: à, post: n.b }]
probes: { ü: à }
checks: { fine: { probe: ü, rmse: 1 } }
`;
const FILES = { "m.yaml": SPEC, "part.yaml": "ensembles: { b: { neurons: 20 } }", "in.csv": "0,0.5\n" };
const nfd = (text) => text.normalize("NFD");

/** Runs a line of shell in which `nefc` is the command. */
const shell = (folder, line) =>
  spawnSync("bash", ["-c", `set -o pipefail; nefc() { "$NODE" "$CLI" "$@"; }; ${line}`], {
    cwd: folder,
    encoding: "utf8",
    env: { ...process.env, NODE: process.execPath, CLI: cli },
    timeout: 60_000,
  });

/** Each way to write, with the file that it writes. */
const OUTPUTS = [
  ["run m.yaml -o o.csv", "o.csv"],
  ["run m.yaml -o o.npz", "o.npz"],
  ["run m.yaml -o /dev/null --save o.ckpt", "o.ckpt"],
  ["run m.yaml -o /dev/null --plot o.svg", "o.svg"],
  ["check m.yaml --reporter junit=o.xml", "o.xml"],
  ["check m.yaml --update --seeds 2", "m.lock.json"],
  ["compile m.yaml -o o", "o/model.js"],
  ["compile m.yaml --emit plan -o o.txt", "o.txt"],
  ["inspect m.yaml --arrays -o o.npz", "o.npz"],
  ["inspect m.yaml --weights ç -o o.npy", "o.npy"],
  ["report m.yaml -o o.html", "o.html"],
  ["sweep m.yaml --vary é=20 -o o.csv", "o.csv"],
  ["sweep m.yaml --vary é=20 --keep-probes p", "p/point-0-seed-0.npz"],
  ["tune m.yaml --seeds 2 --budget 1 -o o.yaml", "o.yaml"],
];

test.each(OUTPUTS)("%s follows no link to an input", (command, output) => {
  for (const input of Object.keys(FILES)) {
    const { nefc, path, read } = workspace(FILES);
    mkdirSync(dirname(path(output)), { recursive: true });
    symlinkSync(path(input), path(output));
    expect(nefc(...command.split(" "))).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/overwrite|spec itself|spec reads/),
    });
    expect(read(input)).toBe(FILES[input]);
  }
});

// A limit of 0 on the size of files fails every write, as a full disk does.
test.each(OUTPUTS)("%s on a full disk exits with 3 and leaves the old file", (command, output) => {
  const { folder, path, read } = workspace({ ...FILES, [output]: "old" });
  expect(shell(folder, `ulimit -f 0; nefc ${command}`)).toMatchObject({
    status: 3,
    stderr: expect.stringContaining("cannot write"),
  });
  expect(read(output)).toBe("old");
  expect(readdirSync(dirname(path(output))).filter((name) => /^\.|partial/.test(name))).toEqual([]);
});

test("a module and what it imports are inputs", () => {
  const files = {
    "m.yaml":
      "time: 0.002\ninputs: { u: 1 }\nnodes: { n: { module: f.mjs, dimensions: 1 } }\nconnections: [{ pre: u, post: n }]\nprobes: { n: n }",
    "f.mjs": 'export { default } from "./g.mjs";',
    "g.mjs": "export default () => () => [1];",
  };
  const { nefc, read } = workspace(files);
  for (const name of ["f.mjs", "g.mjs"]) {
    expect(nefc("compile", "m.yaml", "--allow-modules", "--emit", "dot", "-o", name).stderr).toContain(
      "one of the inputs",
    );
    expect(read(name)).toBe(files[name]);
  }
});

test("only --save replaces the checkpoint that a run resumes", () => {
  const { nefc, path } = workspace(FILES);
  expect(nefc("run", "m.yaml", "--save", "c.ckpt").status).toBe(0);
  symlinkSync("c.ckpt", path("c.csv"));
  expect(nefc("run", "m.yaml", "--resume", "c.ckpt", "-o", "c.csv").stderr).toContain("one of the inputs");
  expect(nefc("run", "m.yaml", "--resume", "c.ckpt", "--save", "c.ckpt").status).toBe(0);
});

test("a failed run's rows go beside an input that has their name", () => {
  const { nefc, read } = workspace({
    "m.yaml": "inputs: { u: { file: o.partial.csv }, v: 1/(t-0.5) }\nprobes: { u: u, v: v }",
    "o.partial.csv": "0,3",
  });
  expect(nefc("run", "m.yaml", "-o", "o.csv")).toMatchObject({
    status: 3,
    stderr: expect.stringContaining("o.partial2.csv"),
  });
  expect(read("o.partial.csv")).toBe("0,3");
});

const PRINTING = [
  "run m.yaml -o - --quiet",
  "check m.yaml",
  "validate m.yaml --json",
  "compile m.yaml --emit plan",
  `inspect m.yaml --set ${nfd("é")}=30`,
  `inspect m.yaml --error ${nfd("ü")} --quiet`,
  `inspect m.yaml --weights ${nfd("ç")} --json`,
  `report m.yaml -o - --quiet --ensemble ${nfd("à")}`,
  `sweep m.yaml --vary ${nfd("é")}=20 --json`,
  "tune m.yaml --seeds 2 --budget 1 --json --quiet",
];
/** Leaves descriptor 3 as a pipe whose reader has gone. */
const CLOSED = "exec 3> >(true); wait $!;";

test.each(PRINTING)("%s reads UTF-16 in NFD, and ends quietly on a closed pipe", (command) => {
  const saved = Object.entries(FILES).map(([name, text]) => [name, Buffer.from(`\ufeff${nfd(text)}`, "utf16le")]);
  const { folder } = workspace(Object.fromEntries(saved));
  const { status, stderr } = shell(folder, `${CLOSED} nefc ${command} >&3`);
  expect([status, stderr]).toEqual([0, expect.not.stringMatching(/error|EPIPE/i)]);
});

test("a closed pipe turns no failure into a pass", () => {
  const { folder } = workspace({ ...FILES, "bad.yaml": SPEC.replace("rmse: 1", "rmse: 1e-9") });
  expect(shell(folder, `${CLOSED} nefc check bad.yaml >&3`).status).toBe(1);
  expect(shell(folder, `${CLOSED} nefc check m.yaml bad.yaml >&3`).status).not.toBe(0);
  expect(shell(folder, `${CLOSED} nefc validate none.yaml 2>&3`).status).toBe(2);
  expect(shell(folder, `${CLOSED} nefc run m.yaml 2>&3`).status).toBe(0);
});

test.each(["run m.yaml -o -", "inspect m.yaml"])("%s exits with 3 if standard output is full", (command) => {
  expect(shell(workspace(FILES).folder, `nefc ${command} >/dev/full`)).toMatchObject({
    status: 3,
    stderr: expect.stringContaining("the disk is full"),
  });
});

test("a spec may come through a pipe, but no endless one", () => {
  const { folder } = workspace();
  expect(shell(folder, "echo 'inputs: { u: 1 }' | nefc validate /dev/stdin").status).toBe(0);
  for (const line of ["nefc validate /dev/zero", "nefc validate <(yes)"])
    expect(shell(folder, line)).toMatchObject({ status: 2, stderr: expect.stringContaining("the limit") });
});
