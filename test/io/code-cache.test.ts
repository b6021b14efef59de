import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root, workspace } from "../helpers/files.ts";

/** A program of two chunks, beside a copy of the built launcher. It tells which scripts V8 took from the cache. */
function program() {
  const space = workspace({
    "start.cjs": `
      const vm = require("node:vm");
      globalThis.hits = 0;
      process.uptime = () => 0;
      vm.Script = class extends vm.Script {
        constructor(...args) {
          super(...args);
          if (this.cachedDataRejected === false) hits++;
        }
      };
      require("./launch.cjs").launch("main.cjs");`,
    "main.cjs": `exports.main = async (keep) => {
      const { half } = await importModule("./module.mjs");
      console.log(half(require("./other.cjs").value), hits);
      keep(process.argv[2] ?? "use");
    };`,
    "other.cjs": "exports.value = 42;",
    "module.mjs": "export const half = (x) => x / 2;",
  });
  cpSync(join(root, "dist", "launch.cjs"), space.path("launch.cjs"));
  const env = { ...process.env, NEFC_CACHE_DIR: space.path("cache"), NEFC_CACHE_SIZE: "" };
  const run = (more = {}, ...args) => {
    const options = { env: { ...env, ...more }, encoding: "utf8" } as const;
    const { stdout, stderr } = spawnSync(process.execPath, [space.path("start.cjs"), ...args], options);
    return (stdout + stderr).trim();
  };
  const files = () => readdirSync(space.path("cache/code")).map((name) => space.path(`cache/code/${name}`));
  return { ...space, env, run, files };
}

test("a second process takes its code from the cache, and writes again only for a new use", () => {
  const { run, files } = program();
  const versions = () => files().map((file) => statSync(file, { bigint: true }).mtimeNs);
  expect(run()).toBe("21 0");
  const written = versions();
  expect([run(), versions()]).toEqual(["21 2", written]);
  expect(run({}, "another")).toBe("21 2");
  expect(versions()).not.toEqual(written);
});

test("a script that has changed is compiled anew, though its length is the same", () => {
  const { run, write } = program();
  run();
  write("other.cjs", "exports.value = 44;");
  expect([run(), run()]).toEqual(["22 1", "22 2"]);
});

test("a damaged file is replaced", () => {
  const { run, files } = program();
  run();
  const [flipped, cut] = files();
  const bytes = readFileSync(flipped);
  bytes[bytes.length - 40] ^= 1;
  writeFileSync(flipped, bytes);
  writeFileSync(cut, "ab");
  expect([run(), run()]).toEqual(["21 0", "21 2"]);
});

test.skipIf(process.platform === "win32")("a file that other users may write is not run", () => {
  const { run, files } = program();
  run();
  for (const file of files()) chmodSync(file, 0o666);
  expect(run()).toBe("21 0");
});

test("other flags of V8 get files of their own", () => {
  const { run } = program();
  const flags = { NODE_OPTIONS: "--max-old-space-size=900" };
  run();
  run(flags);
  expect([run(), run(flags)]).toEqual(["21 2", "21 2"]);
});

test("a cache that is off, badly set or unwritable is passed over in silence", () => {
  const { run, path } = program();
  const settings = [{ NEFC_CACHE_SIZE: "0" }, { NEFC_CACHE_SIZE: "much" }, { NEFC_CACHE_DIR: path("main.cjs/cache") }];
  expect(settings.map((each) => run(each))).toEqual(["21 0", "21 0", "21 0"]);
  expect(existsSync(path("cache"))).toBe(false);
});

test("processes that write at once leave whole files", async () => {
  const { run, path, env, files } = program();
  await Promise.all([1, 2, 3].map(() => once(spawn(process.execPath, [path("start.cjs")], { env }), "exit")));
  expect([run(), files().length]).toEqual(["21 2", 2]);
});

test("nefc gives the same rows from cached code, loads a module there, and clears the code with the cache", () => {
  const { folder, path } = workspace({
    "double.mjs": "export default () => ({ step: (t, x) => [2 * x[0]] });",
    "spec.yaml": `
      time: 0.02
      inputs: {u: 0.5}
      ensembles: {a: {neurons: 20}}
      nodes: {twice: {module: double.mjs, dimensions: 1}}
      connections: [{pre: u, post: a}, {pre: a, post: twice}]
      probes: {out: twice}`,
  });
  const env = { ...process.env, NEFC_CACHE_DIR: path("cache"), NEFC_CACHE_SIZE: "" };
  const nefc = (...args) =>
    spawnSync(process.execPath, [join(root, "dist", "cli.js"), ...args], { cwd: folder, env, encoding: "utf8" });
  const [cold, warm] = [1, 2].map(() => nefc("run", "spec.yaml", "--allow-modules", "--quiet", "-o", "-"));
  expect(cold).toMatchObject({ status: 0, stderr: "" });
  expect(warm).toMatchObject({ status: 0, stdout: cold.stdout });
  expect(readdirSync(path("cache/code"))).not.toEqual([]);
  nefc("cache", "clear");
  expect(readdirSync(path("cache/code"))).toEqual([]);
});
