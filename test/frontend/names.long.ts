/** Names that every JavaScript object has, through the commands, their files and the library. */

import { describe, expect, test } from "vitest";
import { compile, load } from "../../src/index.ts";
import { parseCsv, readNpz, workspace } from "../helpers/files.ts";

const own = (object, key) => Object.getOwnPropertyDescriptor(object, key)?.value;

describe.each(["__proto__", "constructor", "toString", "hasOwnProperty", "then", "toJSON"])("%s", (name) => {
  const named = (text) => text.replaceAll("NAME", name);
  const files = {
    "part.yaml": named("params: {NAME: 1}\ninputs: {u: NAME}"),
    "spec.yaml": named(`time: 0.01
params: {NAME: 2}
inputs: {NAME: NAME}
networks: {n: {use: part.yaml, with: {NAME: 2*NAME}}}
probes: {NAME: {target: NAME, synapse: 0}, inner: {target: n.u, synapse: 0}}
checks: {NAME: {probe: NAME, expect: 0, rmse: 10}}`),
    "cells.yaml": named(`time: 0.1
inputs: {u: 0.5}
ensembles: {NAME: {neurons: 50, origins: {NAME: {function: x^2}}}}
connections: [{pre: u, post: NAME}]
probes: {NAME: NAME.NAME}
checks: {NAME: {origin: NAME.NAME, rmse: 0.2}}`),
  };
  const commands = () => {
    const space = workspace(files);
    const succeed = (line) => {
      const { status, stdout, stderr } = space.nefc(...named(line).split(" "), "--threads", "1", "--no-cache");
      expect(status, stderr).toBe(0);
      return stdout;
    };
    return { ...space, succeed };
  };

  test("--set, with, CSV and NPZ", () => {
    const { succeed, read, path } = commands();
    succeed("run spec.yaml --set NAME=3 -o out.csv");
    const { column } = parseCsv(read("out.csv"));
    expect([column(name)[0], column("inner")[0]]).toEqual([3, 6]);
    succeed("run spec.yaml -o out.npz");
    expect(own(readNpz(path("out.npz")), name).data[0]).toBe(2);
  });

  test("checks and the lock file", () => {
    const { succeed, read, write, nefc } = commands();
    succeed("check cells.yaml --update");
    expect(read("cells.lock.json")).toContain(name);
    succeed("check cells.yaml");
    write(
      "cells.yaml",
      files["cells.yaml"].replace("neurons: 50", "neurons: 50, decoder_noise: 2").replace("rmse: 0.2", "rmse: 9"),
    );
    expect(nefc("check", "cells.yaml", "--threads", "1", "--no-cache").status).toBe(1);
    expect(JSON.parse(succeed("check spec.yaml --json")).checks).toMatchObject([{ name, value: 2, passed: true }]);
  });

  test("sweeps", () => {
    const { succeed, read } = commands();
    succeed("sweep spec.yaml --vary NAME=1,3 -o out.csv");
    const { column } = parseCsv(read("out.csv"));
    expect([...column(name), ...column(`${name}_`)]).toEqual([1, 3, 1, 3]);
  });

  test("inspect, report and tune", () => {
    const { succeed, read } = commands();
    expect(succeed("inspect cells.yaml --json")).toContain(`"${name}"`);
    succeed("report cells.yaml -o out.html");
    expect(read("out.html")).toContain(name);
    succeed("tune cells.yaml -o tuned.yaml");
    expect(Number(/neurons: (\d+)/.exec(read("tuned.yaml"))[1])).toBeLessThan(50);
  });

  test("the library, and a compiled model", async () => {
    const { path, succeed } = commands();
    succeed("compile spec.yaml --set NAME=5 -o out.nefc");
    for (const model of [await compile(path("spec.yaml"), { set: { [name]: 5 } }), await load(path("out.nefc"))]) {
      const simulator = await model.start();
      expect(own(await simulator.run(0.002), name).data[0]).toBe(5);
      await simulator.close();
    }
  });
});
