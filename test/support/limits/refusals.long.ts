import { spawnSync } from "node:child_process";
import { truncateSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { cli, workspace } from "../../helpers/files.ts";
import { PAST } from "./past.ts";

const USAGE = `import { writeFileSync } from "node:fs";
process.on("exit", () => writeFileSync("usage.json", JSON.stringify(process.resourceUsage())));`;

/** The 2 s are the processor time of the main work, which a busy machine does not stretch. The timeout ends a hang. */
function expectRefusal({ folder, path, write, read }, args, message) {
  write("usage.mjs", USAGE);
  const caps = ["--max-old-space-size=450", "--single-threaded-gc", "--import", pathToFileURL(path("usage.mjs")).href];
  const { status, stderr } = spawnSync(process.execPath, [...caps, cli, ...args, "--no-cache", "--threads", "1"], {
    cwd: folder,
    encoding: "utf8",
    timeout: 20_000,
    killSignal: "SIGKILL",
  });
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(read("usage.json"));
  expect(maxRSS * 1024).toBeLessThan(500e6);
  expect(userCPUTime + systemCPUTime).toBeLessThan(2e6);
}

test.each(PAST)("%s: past the limit, it is refused within 2 s and 500 MB", (_, make, message) => {
  const files = make();
  expectRefusal(workspace(files), ["run", Object.keys(files)[0]], message);
});

test.each(["validate", "check", "compile", "inspect"])("%s refuses too", (command) => {
  expectRefusal(workspace({ "spec.yaml": "networks: &a {x: {networks: *a}}" }), [command, "spec.yaml"], /limit of 200/);
});

test.each([
  ["--time", "1e12"],
  ["--dt", "1e-300"],
])("%s %s makes too many steps", (...flags) => {
  expectRefusal(
    workspace({ "spec.yaml": "inputs: {u: 1}" }),
    ["run", "spec.yaml", ...flags],
    /limit of 2,147,483,646 steps/,
  );
});

test.each([
  ["spec.yaml", "", 128],
  ["part.yaml", "networks: {a: {use: part.yaml}}", 128],
  ["u.csv", "inputs: {u: {file: u.csv}}", 256],
  ["u.npy", "inputs: {u: {file: u.npy}}", 1024],
  ["u.npz", "inputs: {u: {file: u.npz}}", 1024],
])("%s is refused unread when it is too large", (name, text, mebibytes) => {
  const space = workspace({ "spec.yaml": text, [name]: "" });
  truncateSync(space.path(name), mebibytes * 2 ** 20 + 1);
  expectRefusal(space, ["run", "spec.yaml"], new RegExp(`${mebibytes} MiB`));
});

test.each(["check", "sweep"])("%s refuses too many seeds", (command) => {
  const space = workspace({ "spec.yaml": "inputs: {u: 1}\nprobes: {p: u}\nchecks: {c: {probe: p, rmse: 1}}" });
  expectRefusal(space, [command, "spec.yaml", "--seeds", "1e12"], /1,000,000 (seeds|runs)/);
});
