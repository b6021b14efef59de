import { expect, onTestFinished, test, vi } from "vitest";
import { attributeError, check, compile, inspect } from "../../src/index.ts";
import * as ridge from "../../src/numerics/solvers/ridge/solve.ts";
import { gatherReport } from "../../src/tools/report/report.ts";
import { workspace } from "../helpers/files.ts";

/** A run drops the value of `a`, which the tools measure too. */
const SPEC = {
  time: 0.05,
  inputs: { u: 0.5 },
  ensembles: { a: { neurons: 30 }, b: { neurons: 20 } },
  connections: [
    { pre: "u", post: "a" },
    { pre: "a", post: "b", function: "x^2" },
  ],
  probes: { out: "b" },
  checks: { holds: { probe: "out", expect: 0, rmse: 1 } },
};
const locking = () => check(workspace({ "m.json": JSON.stringify(SPEC) }).path("m.json"), { update: true, seeds: 2 });

test.each([
  ["inspect", () => inspect(SPEC), 2],
  ["report", () => gatherReport(SPEC, {}), 2],
  ["inspect --error", () => attributeError(SPEC, "out"), 2],
  ["check, over two seeds with a lock,", locking, 4],
])("%s solves each member once", async (_, tool, members) => {
  const solver = vi.spyOn(ridge, "solveRidge");
  onTestFinished(() => solver.mockRestore());
  await tool();
  expect(solver.mock.calls.flatMap(([problems]) => problems).length).toBe(members);
});

test("a check that takes remembered decoders measures the trace that a run gives", async () => {
  const simulator = await (await compile(SPEC)).start();
  const { data } = (await simulator.run()).out;
  await simulator.close();
  const rmse = Math.sqrt([...data].reduce((sum, value) => sum + value * value, 0) / data.length);
  expect((await locking()).checks[0].values?.[0]).toBe(rmse);
});

test("silent neurons are still an error after a solve that allowed them", async () => {
  const silent = { ...SPEC, ensembles: { ...SPEC.ensembles, b: { neurons: 20, gain: 0.1, bias: -5 } } };
  await expect(inspect(silent)).rejects.toThrow("are silent");
});
