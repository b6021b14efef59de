import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { example, parseCsv, readNpz, root, workspace } from "../helpers/files.ts";

const FAILS = "ensembles: { a: { neurons: 5 } }\nchecks: { tight: { origin: a, rmse: 1e-6 } }";

test("--version and --help succeed", () => {
  const { nefc } = workspace();
  expect(nefc("--version").stdout.trim()).toBe(JSON.parse(readFileSync(`${root}/package.json`, "utf8")).version);
  for (const command of ["run", "check", "validate", "compile", "inspect"]) {
    expect(nefc(command, "--help")).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`Example:\n  nefc ${command}`),
    });
  }
});

test("check exits with 0, 1 or 2, and goes on past a bad spec", () => {
  const { nefc } = workspace({ "fails.yaml": FAILS, "bad.yaml": "nope: 1" });
  expect(nefc("check", example("xor"))).toMatchObject({ status: 0, stdout: expect.stringMatching(/pass +same +rmse/) });
  const failed = nefc("check", "fails.yaml", "--json");
  expect(failed.status).toBe(1);
  expect(JSON.parse(failed.stdout)).toMatchObject({
    passed: false,
    checks: [{ name: "tight", limit: 1e-6, passed: false }],
  });
  const mixed = nefc("check", "bad.yaml", example("xor"), "--json");
  expect([mixed.status, JSON.parse(mixed.stdout).checks.length]).toEqual([2, 2]);
});

test("validate reports on each spec", () => {
  const { nefc } = workspace({ "good.yaml": FAILS, "bad.yaml": "nope: 1" });
  expect(nefc("validate", "good.yaml").status).toBe(0);
  const { status, stdout } = nefc("validate", "bad.yaml", "good.yaml", "--json");
  expect(status).toBe(2);
  expect(JSON.parse(stdout)).toMatchObject({ valid: false, diagnostics: [{ file: "bad.yaml", line: 1, column: 1 }] });
});

test("inspect gives sizes, errors and passes, and writes the arrays", () => {
  const { nefc, path } = workspace();
  expect(nefc("inspect", example("square")).stdout).toMatch(
    /200 neurons.*a\.square +1 +0\.0\d+ .*solve-decoders +[\d.]+ +origins with decoders/s,
  );
  nefc("inspect", example("square"), "--arrays", "-o", "a.npz");
  const shapes = Object.entries(readNpz(path("a.npz"))).map(([name, { shape }]) => `${name} ${shape}`);
  expect(shapes.slice(0, 6)).toEqual([
    "a.encoders 100,1",
    "a.gains 100",
    "a.biases 100",
    "a.points 750,1",
    "a.decoders 1,100",
    "a.square.decoders 1,100",
  ]);
});

test.each([
  [
    ["graph"],
    /ensemble memory \[1\]: 200 lif neurons.*kick \(sparse 1\) \+ memory \(sparse 1\) -> lowpass\(0.1\) -> memory/s,
  ],
  [["plan"], /population: 1 member, 200 neurons/],
  [["code"], /^\(module.*f32x4\.pmax/s],
  [["code", "--backend", "reference"], /for \(let lane = first/],
])("compile --emit %j prints that stage", (flags, text) => {
  expect(workspace().nefc("compile", example("integrator"), "--emit", ...flags).stdout).toMatch(text);
});

test.each(["cpu", "reference"])(
  "a model compiled for %s runs with no nefc, and gives the numbers of nefc run",
  (backend) => {
    const program = `
    import { start } from "./built/model.js";
    const simulator = await start();
    console.log(JSON.stringify([...(await simulator.run(1)).value.data]));
    await simulator.close();`;
    const { nefc, node } = workspace({ "main.mjs": program });
    nefc("compile", example("integrator"), "-o", "built", "--backend", backend);
    const direct = nefc("run", example("integrator"), "-o", "-", "--backend", backend).stdout;
    expect(nefc("run", "built", "-o", "-").stdout).toBe(direct);
    expect(JSON.parse(node("main.mjs").stdout)).toEqual(parseCsv(direct).column("value").map(Math.fround));
  },
);

test("compiling twice gives the same bytes", () => {
  const { nefc, path } = workspace();
  const bytes = (folder, threads) => {
    nefc("compile", example("lorenz"), "-o", folder, "--threads", threads);
    return readdirSync(path(folder)).map((name) => [name, readFileSync(path(`${folder}/${name}`), "base64")]);
  };
  const first = bytes("one", "1");
  expect(first.map(([name]) => name)).toEqual(["constants.bin", "model.js", "model.wasm", "package.json", "plan.json"]);
  expect(bytes("two", "2")).toEqual(first);
});

test("a compiled folder that is damaged, newer or given other params is refused", () => {
  const { nefc, read, write } = workspace();
  nefc("compile", example("integrator"), "-o", "m");
  const plan = read("m/plan.json");
  const refusal = (...flags) => {
    const { status, stderr } = nefc("run", "m", ...flags);
    expect(status).toBe(2);
    return stderr;
  };
  expect(refusal("--seed", "1")).toMatch(/--seed cannot change a model that is compiled/);
  write("m/plan.json", plan.replace(/"format":\d+/, '"format":99'));
  expect(refusal()).toMatch(/has format 99/);
  write("m/plan.json", plan.replace('"op":"add"', '"op":"constructor"'));
  expect(refusal()).toMatch(/damaged: an operator is unknown/);
  write("m/plan.json", plan);
  write("m/constants.bin", "short");
  expect(refusal()).toMatch(/constants.bin does not match/);
});

test("init writes a spec that passes its check and finds its schema, and overwrites nothing", () => {
  const { nefc, read, write, path } = workspace();
  expect(nefc("init", "first").status).toBe(0);
  expect(nefc("check", "first.yaml").status).toBe(0);
  const schema = /^# yaml-language-server: \$schema=(.*)/.exec(read("first.yaml"))[1];
  expect(JSON.parse(readFileSync(path(decodeURI(schema)), "utf8")).title).toBe("Spec");
  write("model.yaml", "mine");
  expect([nefc("init").status, read("model.yaml")]).toEqual([2, "mine"]);
});

test("compile --emit dot draws networks as clusters", () => {
  const { stdout } = workspace().nefc("compile", example("parts"), "--emit", "dot");
  expect(stdout).toMatch(
    /subgraph "cluster_front" \{.*subgraph "cluster_front.invert" \{\s+label="invert";\s+"front.invert.inner" \[/s,
  );
  expect(stdout).toContain('"front.invert.inner" -> "total.input" [label="scaled"];');
});
