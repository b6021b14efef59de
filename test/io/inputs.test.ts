import { linkSync, symlinkSync, truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { compile, validate } from "../../src/index.ts";
import { LIMITS } from "../../src/support/diagnostics/limits.ts";
import { parseCsv, workspace } from "../helpers/files.ts";

const FILES = { "m.yaml": "time: 0.002\ninputs: { u: { file: in.csv } }\nprobes: { u: u }", "in.csv": "0,3\n" };

test.each([
  ["m.yaml", LIMITS.specBytes, ""],
  ["part.yaml", LIMITS.specBytes, "networks: { n: { use: part.yaml } }"],
  ["in.csv", LIMITS.csvBytes, "inputs: { u: { file: in.csv } }"],
  ["in.npy", LIMITS.npyBytes, "inputs: { u: { file: in.npy } }"],
])("%s is refused past its limit", async (name, limit, spec) => {
  const { path } = workspace({ [name]: "", "m.yaml": spec });
  truncateSync(path(name), limit + 1);
  expect((await validate(path("m.yaml")))[0].message).toContain(`larger than ${limit / 2 ** 20} MiB, the limit`);
});

test("run does not write over its data, by any path", () => {
  const { nefc, read, path } = workspace(FILES);
  symlinkSync("in.csv", path("soft.csv"));
  linkSync(path("in.csv"), path("hard.csv"));
  for (const output of ["in.csv", "soft.csv", "hard.csv", "missing/../in.csv"])
    expect(nefc("run", "m.yaml", "-o", output)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("one of the inputs"),
    });
  expect(read("in.csv")).toBe(FILES["in.csv"]);
});

test("the library does not save over a model's files", async () => {
  const { path, read } = workspace(FILES);
  const simulator = await (await compile(path("m.yaml"))).start();
  for (const name of ["m.yaml", "in.csv"])
    await expect(simulator.save(path(name))).rejects.toThrow("one of the inputs");

  expect(read("in.csv")).toBe(FILES["in.csv"]);
});

test("a spec's name stays inside the output folder, and its path may have backslashes", () => {
  const { nefc, read } = workspace({ "a b/m.yaml": `name: ../../up\n${FILES["m.yaml"]}`, "a b/in.csv": "0,3" });
  const { output } = JSON.parse(nefc("run", "a b\\m.yaml", "--json").stdout);
  expect(output).toMatch(/^out\/[^./\\][^/\\]*$/);
  expect(parseCsv(read(output)).column("time")).toEqual([0.001, 0.002]);
});
