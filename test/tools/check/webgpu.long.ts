import { expect, test } from "vitest";
import { check } from "../../../src/index.ts";
import { example } from "../../helpers/files.ts";

test.each(["synapses", "stdp-window", "integrator", "xor"])(
  "the CPU's lock file of %s holds on webgpu",
  async (name) => {
    const { lock } = await check(example(name), { backend: "webgpu", seed: 100, seeds: 2 });
    expect(new Set(lock.entries.map(({ status }) => status))).toEqual(new Set(["same"]));
  },
);
