import fc from "fast-check";
import { expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { RunError, SpecError } from "../../src/support/diagnostics/errors.ts";
import { FAMILIES, logUniform } from "../helpers/random-scales.ts";
import { largest, maxError } from "../helpers/simulate.ts";

const DRAWS = 30;
/** A share of the signal: above the rounding of a few operations in 32 bits, and a tenth of what a frozen state loses. */
const TOLERANCE = 1e-4;

async function trace(model, backend) {
  const simulator = await model.start({ backend, threads: 1 });
  try {
    return (await simulator.run()).out.data;
  } finally {
    await simulator.close();
  }
}

/** "agrees"; "says so", for a warning about precision or a refusal; or else what is wrong. */
async function outcome({ spec, exact, slack = 0 }) {
  try {
    const model = await compile(spec, { threads: 1 });
    if (model.warnings.some(({ precision }) => precision)) return "says so";
    const cpu = await trace(model, "cpu");
    const reference = await trace(model, "reference");
    const alike = (got, wanted) => maxError(got, wanted) <= TOLERANCE * largest(wanted) + slack;
    if (alike(cpu, reference) && (!exact || (alike(cpu, exact) && alike(reference, exact)))) return "agrees";
    return `${JSON.stringify(spec)} ends at ${cpu.at(-1)} on cpu, ${reference.at(-1)} on reference, ${exact?.at(-1)} exactly`;
  } catch (error) {
    if (error instanceof SpecError || error instanceof RunError) return "says so";
    return `${JSON.stringify(spec)} throws ${error}`;
  }
}

test.each(Object.keys(FAMILIES))("at any scale, %s is right or gets a message", async (name) => {
  const uniform = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed: 1, numRuns: 20 * DRAWS });
  const draw = logUniform(() => uniform.pop() / 2 ** 30);
  const outcomes = [];
  for (let k = 0; k < DRAWS; k++) outcomes.push(await outcome(FAMILIES[name](draw)));
  expect(outcomes.filter((each) => each !== "agrees" && each !== "says so")).toEqual([]);
  // Messages for everything would pass the line above.
  expect(outcomes.filter((each) => each === "agrees").length).toBeGreaterThan(DRAWS / 4);
});

test("rates whose squares overflow are refused", async () => {
  const ensembles = { a: { neurons: 12, neuron: { tau_ref: 1e-285 }, max_rate: 1e281, mode: "rate" } };
  await expect(compile({ ensembles, probes: { a: "a" } })).rejects.toThrow(/overflow even in 64 bits/);
});
