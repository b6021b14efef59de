import { afterEach, expect, test, vi } from "vitest";
import { DEFAULT_LIMITS } from "../../../src/backends/webgpu/layout/memory.ts";
import { launchesOf } from "../../../src/backends/webgpu/layout/sequence.ts";
import { compile, inspect } from "../../../src/index.ts";
import { gpuWith, intercept } from "../../helpers/gpu.ts";
import { maxError, simulate } from "../../helpers/simulate.ts";

afterEach(() => vi.restoreAllMocks());

/**
 * Starts a model on a device that notes the dispatches of each submission, and counts the other calls on a pass.
 * The clock moves only as submissions finish, by `pace.milliseconds` for each workgroup. With `dry`, no kernel runs.
 */
async function watched(model, pace = { milliseconds: 0 }, { dry = false, ...options } = {}) {
  const seen = { submissions: [], bindings: 0 };
  let [now, busyUntil, dispatches] = [0, 0, []];
  vi.spyOn(performance, "now").mockImplementation(() => now);
  const watchPass = (begin, wanted) => {
    const pass = begin(wanted);
    intercept(pass, "dispatchWorkgroups", (dispatch, workgroups) => {
      dispatches.push(workgroups);
      if (!dry) dispatch(workgroups);
    });
    for (const method of ["setPipeline", "setBindGroup"])
      intercept(pass, method, (set, ...args) => {
        seen.bindings++;
        set(...args);
      });
    return pass;
  };
  const gpu = gpuWith((device) => {
    intercept(device, "createCommandEncoder", (create) => {
      const encoder = create();
      intercept(encoder, "beginComputePass", watchPass);
      return encoder;
    });
    intercept(device.queue, "submit", (submit, work) => {
      if (dispatches.length > 0) seen.submissions.push(dispatches);
      busyUntil = Math.max(now, busyUntil) + pace.milliseconds * sum(dispatches);
      dispatches = [];
      submit(work);
    });
    intercept(device.queue, "onSubmittedWorkDone", async (done) => {
      const finished = busyUntil;
      await done();
      now = Math.max(now, finished);
    });
  });
  return { sim: await model.start({ backend: "webgpu", gpu, ...options }), seen };
}

const sum = (values) => values.reduce((a, b) => a + b, 0);

const channel = (ensemble, dimensions = 1) => ({
  inputs: { u: { value: "0.2*sin(40*t + i)", dimensions } },
  ensembles: { a: { eval_points: 100, mode: "rate", ...ensemble } },
  connections: [{ pre: "u", post: "a" }],
  probes: { a: "a" },
});

/** Every stage but the first has more jobs than one workgroup takes. */
const wide = channel({ neurons: 4, length: 1100 }, 1100);

// Only the order of sums differs from the CPU, on values of about 0.2.
const ROUNDING = 1e-4;

test("a model that fits one workgroup takes a block in one dispatch, and the next is sent before the last is read", async () => {
  const spec = channel({ neurons: 200 });
  const { sim, seen } = await watched(await compile(spec));
  const traces = await sim.run(0.6);
  expect(maxError(traces.a.data, (await simulate(spec, { time: 0.6 })).a.data)).toBeLessThan(ROUNDING);
  seen.submissions.length = 0;
  const sent = [];
  await sim.stream(0.6, () => void sent.push(seen.submissions.length));
  expect([sent, seen.submissions]).toEqual([
    [2, 2],
    [[1], [1]],
  ]);
  await sim.close();
});

test("a workgroup that loops over a whole block of a heavy model does all of it", async () => {
  const spec = channel({ neurons: 256, dimensions: 40 }, 40);
  const { sim, seen } = await watched(await compile(spec));
  const traces = await sim.run(0.6);
  expect(seen.submissions.flat()).toEqual(seen.submissions.map(() => 1));
  expect(maxError(traces.a.data, (await simulate(spec, { time: 0.6 })).a.data)).toBeLessThan(ROUNDING);
  await sim.close();
});

test.each([
  ["small stages share a dispatch, across the end of a step too", channel({ neurons: 1300 }), 2],
  ["inputs share the last dispatch of the step before", wide, 4],
])("%s, and a submission binds once", async (_, spec, perStep) => {
  const { sim, seen } = await watched(await compile(spec));
  const [traces, wanted] = [await sim.run(0.01), await simulate(spec, { time: 0.01 })];
  for (const name in wanted) expect(maxError(traces[name].data, wanted[name].data)).toBeLessThan(ROUNDING);
  expect(Math.floor(seen.submissions.flat().length / 10)).toBe(perStep);
  expect(seen.bindings).toBe(2 * seen.submissions.length);
  expect((await inspect(spec, { backend: "webgpu" })).dispatches_per_step).toBe(perStep);
  await sim.close();
});

test.each([
  [7, false],
  [8, true],
])(
  "with inputs in slots 0 to 7 and a last stage that reads slot %i, their sharing a dispatch is %s",
  (address, joins) => {
    const stages = [[{ kind: "input", address: 0, size: 8 }], [{ kind: "probe", address, size: 1, every: 1 }]];
    const dispatches = stages.map(() => ({ jobs: Array(5) }));
    expect(launchesOf({ stages }, [{ dispatches }], DEFAULT_LIMITS, false)[0].joins).toBe(joins);
  },
);

test.each([
  ["one workgroup", channel({ neurons: 1000 }), 0.05, undefined],
  ["small stages", channel({ neurons: 3000 }), 0.03, undefined],
  ["wide stages", wide, 0.005, undefined],
  ["wide stages with many bindings", wide, 0.005, { bindingBytes: 2 ** 16 }],
])("a slow device gets %s in small submissions, which change no bit", async (_, spec, time, limits) => {
  const model = await compile(spec);
  const runs = [];
  for (const milliseconds of [0, 1e4]) {
    const { sim, seen } = await watched(model, { milliseconds }, { limits });
    await sim.run(time);
    seen.submissions.length = 0;
    runs.push({ data: (await sim.run(time)).a.data, submissions: seen.submissions.length });
    await sim.close();
  }
  expect(runs[1].submissions).toBeGreaterThan(2 * runs[0].submissions);
  expect(runs[1].data).toEqual(runs[0].data);
});

test("submissions of a million neurons stay far below 2 s from the first on, and follow the device's speed", async () => {
  const model = await compile(channel({ neurons: 256, length: 4700, eval_points: 20 }, 4700));
  // A step has over 4,700 workgroups, and so takes this device more than a second.
  const pace = { milliseconds: 0.25 };
  const { sim, seen } = await watched(model, pace, { dry: true });
  // The device skips its kernels, which the run reports at its end.
  const timesOf = async (time) => {
    seen.submissions.length = 0;
    await expect(sim.run(time)).rejects.toThrow("the GPU left some of its work undone");
    const sizes = seen.submissions.map(sum);
    await sim.reset();
    return sizes.map((workgroups) => workgroups * pace.milliseconds);
  };
  expect(Math.max(...(await timesOf(0.01)))).toBeLessThan(1000);
  for (const milliseconds of [1e-3, 4e-3]) {
    pace.milliseconds = milliseconds;
    const times = await timesOf(0.4);
    expect(Math.max(...times)).toBeLessThan(1000);
    expect(times.at(-2)).toBeGreaterThan(20);
    expect(times.at(-2)).toBeLessThan(200);
  }
  await sim.close();
});

test("a value that is not finite keeps its name when the next step's input, which runs beside it, overflows", async () => {
  const spec = {
    inputs: { u: { value: "t < 0.0055 ? 0.0045 - t : 1e39", dimensions: 1100 } },
    nodes: { root: { function: "sqrt(x)", dimensions: 1100 } },
    connections: [{ pre: "u", post: "root", synapse: "none" }],
    probes: { root: "root" },
  };
  const { sim } = await watched(await compile(spec));
  await expect(sim.run(0.01)).rejects.toThrow(/node "root" is not finite at t = 0.005 s/);
  await sim.close();
});
