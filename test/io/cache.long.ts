import { execFile } from "node:child_process";
import { chmodSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { cli } from "../helpers/files.ts";
import { cacheOn } from "./cache-support.ts";

const spec = (neurons) => `
time: 0.05
inputs: { u: { value: 0.5 } }
ensembles: { a: { neurons: ${neurons} }, b: { neurons: ${neurons} } }
connections: [{ pre: u, post: a }, { pre: a, post: b }]
probes: { out: b }`;
const RUN = ["run", "spec.yaml", "-o", "-", "--quiet"];

/** Loaded before nefc. It does `fault` when half of an entry has been written. */
const midWrite = (fault) => `
const fs = require("node:fs");
const write = fs.writeSync;
fs.writeSync = (descriptor, bytes, ...rest) => {
  if (Buffer.from(bytes).toString("latin1", 0, 6) !== "nefc-c") return write(descriptor, bytes, ...rest);
  write(descriptor, bytes, 0, bytes.length / 2);
  ${fault};
};
require("node:module").syncBuiltinESMExports();`;

function prepare(files = {}) {
  const space = cacheOn({ "spec.yaml": spec(4000), ...files });
  const { status, stdout } = space.nefc(...RUN, "--no-cache");
  expect([status, space.names()]).toEqual([0, []]);
  return { ...space, sound: { status: 0, stdout, stderr: "" } };
}

test("a process killed mid-write leaves no entry, and the next build is sound", () => {
  const { node, nefc, names, folder, sound } = prepare({
    "kill.cjs": midWrite('process.kill(process.pid, "SIGKILL")'),
  });
  expect(node("-r", "./kill.cjs", cli, ...RUN).signal).toBe("SIGKILL");
  expect(names().map((name) => [name.endsWith(".tmp"), statSync(join(folder, name)).size > 0])).toEqual([[true, true]]);
  expect([nefc(...RUN), nefc(...RUN)]).toMatchObject([sound, sound]);
  expect(JSON.parse(nefc("cache", "clear", "--json").stdout).removed.entries).toBe(2);
  expect(names()).toEqual([]);
});

test("a disk that fills mid-write is no error, and leaves nothing", () => {
  const { node, names, sound } = prepare({
    "full.cjs": midWrite('throw Object.assign(new Error("full"), { code: "ENOSPC" })'),
  });
  expect(node("-r", "./full.cjs", cli, ...RUN)).toMatchObject(sound);
  expect(names()).toEqual([]);
});

test("a read-only folder is no error", () => {
  // Root may write anywhere, so it takes another user's id once its code is loaded.
  const program = `
    import { compile } from ${JSON.stringify(new URL("../../dist/index.js", import.meta.url))};
    const [locked, spec] = [process.env.NEFC_CACHE_DIR, { ensembles: { a: { neurons: 4000 } }, probes: { out: "a" } }];
    const decoders = async () => (await (await compile(spec, { threads: 1 })).arrays("a")).decoders.data.join();
    process.env.NEFC_CACHE_DIR = "open";
    const first = await decoders();
    process.env.NEFC_CACHE_DIR = locked;
    if (process.geteuid?.() === 0) process.seteuid(65534);
    console.log(first === (await decoders()));`;
  const { node, names, folder, path } = cacheOn({ "main.mjs": program });
  chmodSync(path("."), 0o755);
  mkdirSync(folder, { mode: 0o555 });
  expect(node("main.mjs")).toMatchObject({ status: 0, stdout: "true\n", stderr: "" });
  expect(names()).toEqual([]);
});

test("builds that race each other and a clearing all give the same output", async () => {
  const { path, nefc, names, inodes, sound } = prepare();
  const start = (...args) => promisify(execFile)(process.execPath, [cli, ...args], { cwd: path(".") });
  const runs = ["1", "2", "1", "2", "1", "2"].map((threads) => start(...RUN, "--threads", threads));
  await Promise.race(runs);
  await start("cache", "clear");
  for (const run of await Promise.all(runs)) expect(run).toEqual({ stdout: sound.stdout, stderr: "" });
  expect(nefc(...RUN)).toMatchObject(sound);
  const written = inodes();
  expect(nefc(...RUN)).toMatchObject(sound);
  expect([names().length, inodes()]).toEqual([2, written]);
});

test("nefc cache shows and clears its own files alone", () => {
  const { nefc, names, folder, write } = cacheOn({ "spec.yaml": spec(4000) });
  expect(JSON.parse(nefc("cache", "--json").stdout)).toEqual({ folder, limit: 2 ** 29, entries: 0, bytes: 0 });
  nefc(...RUN);
  write("cache/thesis.nefc", "mine");
  // Each has 40 bytes of header, two counts and 4,000 decoders.
  expect(JSON.parse(nefc("cache", "--json").stdout)).toMatchObject({ entries: 2, bytes: 2 * (40 + 8 * 4002) });
  expect(nefc("cache").stdout).toBe(`folder   ${folder}\nentries  2\nsize     62.6 KiB\nlimit    512 MiB\n`);
  expect(nefc("cache", "claer")).toMatchObject({ status: 2, stderr: expect.stringContaining("nefc cache clear") });
  expect(nefc("cache", "clear").stdout).toBe(`removed 2 entries (62.6 KiB) from ${folder}\n`);
  expect(names()).toEqual(["thesis.nefc"]);
});

test("only a costly model loads the cache's code", () => {
  const tell = 'process.on("exit", () => console.error(process.moduleLoadList.includes("NativeModule crypto")));';
  const { node, write } = cacheOn({ "tell.cjs": tell });
  const loaded = [100, 4000].map((neurons) => {
    write("spec.yaml", spec(neurons));
    return node("-r", "./tell.cjs", cli, ...RUN).stderr;
  });
  expect(loaded).toEqual(["false\n", "true\n"]);
});
