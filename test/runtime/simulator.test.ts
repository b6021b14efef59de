import { describe, expect, test } from "vitest";
import { compile, RunError, UsageError } from "../../src/index.ts";
import { example } from "../helpers/files.ts";
import { backends, mean, range, simulate, sum } from "../helpers/simulate.ts";

describe.each(backends)("on %s", (backend) => {
  const start = async (spec) => (await compile(spec)).start({ backend });

  test("times and values agree in number when interval does not divide time, across runs", async () => {
    const simulator = await start({
      inputs: { u: ["t", 1] },
      probes: { u: { target: "u", synapse: 0, interval: 0.007 } },
    });
    for (const [seconds, first, count] of [
      [0.1, 1, 14],
      [0.003, 15, 0],
      [2.5, 15, 357],
    ]) {
      const { time, data, dimensions } = (await simulator.run(seconds)).u;
      expect([...time]).toEqual(range(count).map((k) => (7 * (first + k)) / 1000));
      expect([...data]).toEqual([...time].flatMap((t) => [Math.fround(t), 1]));
      expect(dimensions).toBe(2);
    }
  });

  test("spikes are counted since the last sample", async () => {
    const { counts, impulses } = await simulate(
      {
        time: 0.1,
        ensembles: { a: { neurons: 9 } },
        probes: { counts: { target: "a.spikes", interval: 0.025 }, impulses: "a.neurons" },
      },
      { backend },
    );
    expect(new Set(impulses.data)).toEqual(new Set([0, 1000]));
    expect(sum(counts.data.slice(9, 18))).toBe(sum(impulses.data.slice(25 * 9, 50 * 9)) / 1000);
  });

  test("a split run equals a whole one, reset repeats it, and another trial does not", async () => {
    const simulator = await start(example("integrator"));
    const whole = (await simulator.run()).value.data;
    await simulator.reset();
    const parts = [await simulator.run(0.333), await simulator.run(0.667)];
    expect(parts.flatMap(({ value }) => [...value.data])).toEqual([...whole]);
    await simulator.reset({ trial: 1 });
    const other = (await simulator.run()).value.data;
    expect(other).not.toEqual(whole);
    // The same neurons hold the same value, to within spike noise.
    expect(mean(other.slice(800))).toBeCloseTo(mean(whole.slice(800)), 1);
  });

  test("setInput holds until it is set again, and null goes back to the spec", async () => {
    const simulator = await start({
      inputs: { unread: 0, u: ["1000*t", 0] },
      probes: { u: { target: "u", synapse: 0 } },
    });
    const next = async () => [...(await simulator.run(0.001)).u.data];
    simulator.setInput("unread", 1);
    simulator.setInput("u", [7, 8]);
    expect([await next(), await next()]).toEqual([
      [7, 8],
      [7, 8],
    ]);
    simulator.setInput("u", null);
    expect(await next()).toEqual([3, 0]);
    expect(() => simulator.setInput("u", [1])).toThrow(/has 2 dimensions, but got 1/);
    expect(() => simulator.setInput("u", [1, Number.NaN])).toThrow(UsageError);
    expect(() => simulator.setInput("v", [1])).toThrow(/no input "v"/);
  });

  test.each([
    [{ inputs: { u: "1/(t - 0.7)" } }, /^input "u" is not finite at t = 0.7 s/],
    [{ nodes: { n: { function: "sqrt(x)" } } }, /^node "n" is not finite at t = 0.601 s: it turned NaN/],
    [{ nodes: { n: { function: "max(ln(x + 1e-9), 0)" } } }, /^node "n" is not finite at t = 0.601 s/],
    [{ nodes: { n: { function: "exp(100*(x < 0))" } } }, /^node "n" is not finite at t = 0.601 s: it turned infinite/],
  ])("%j stops the run, though no probe sees the value itself", async (change, message) => {
    const simulator = await start({
      inputs: { u: "0.6 - t" },
      nodes: { n: {} },
      ensembles: { a: { neurons: 10 } },
      connections: [
        { pre: "u", post: "n", synapse: 0 },
        { pre: "n", post: "a" },
      ],
      probes: { a: { target: "a", interval: 0.25 } },
      ...change,
    });
    const error = await simulator.run(0.8).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(RunError);
    expect(error.message).toMatch(message);
    await expect(simulator.run(1)).rejects.toThrow(/last run failed/);
    await simulator.reset();
    expect((await simulator.run(0.3)).a.time).toHaveLength(1);
  });

  test.each([1, 8])("a product of %i rows that overflows stops the run in that very step", async (dimensions) => {
    // 1e38 t passes the largest 32-bit float, 3.403e38, after 3.403 s. The sum of eight such values does so much sooner.
    const simulator = await start({
      dt: 0.01,
      inputs: { u: { value: "1e19*t", dimensions } },
      nodes: { n: { dimensions, function: "min(x, 1)" } },
      connections: [{ pre: "u", post: "n", synapse: 0, weight: 1e19 }],
      probes: { n: "n" },
    });
    await expect(simulator.run(4)).rejects.toThrow(/^node "n" is not finite at t = 3.41 s: it turned infinite/);
  });

  test("misuse is refused", async () => {
    const simulator = await start(example("integrator"));
    await expect(simulator.run(-1)).rejects.toThrow(UsageError);
    const running = simulator.run(0.1);
    await expect(simulator.run(0.1)).rejects.toThrow(/still running/);
    await running;
    await simulator.close();
    await expect(simulator.run(0.1)).rejects.toThrow(/closed/);
  });
});
