import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";

/** The tests of operators, sums, neurons and filters: the mathematics that a shader compiler may rewrite. */
const MATHEMATICAL = [
  "test/nef/{accumulate,neurons/lif,neurons/neuron-types,synapses/synapses}.test.ts",
  "test/frontend/expression/expressions.test.ts",
  "test/backends/rounding.test.ts",
];

/**
 * `npm test` runs the quick tests. Those that take minutes or need more than Node run with `npm run test:long`.
 * `npm run test:mesa` runs WebGPU's mathematics again, through Mesa's shader compiler.
 */
const INCLUDE: Record<string, string[]> = {
  long: ["test/**/*.long.ts"],
  mesa: [...MATHEMATICAL, "test/backends/webgpu/{*.mesa,submissions.test}.ts"],
};

export default defineConfig(({ mode }) => ({
  test: {
    include: INCLUDE[mode] ?? ["test/**/*.test.ts"],
    maxWorkers: 2,
    testTimeout: 120_000,
    isolate: false,
    // The IR is verified after every pass. The cache is off, so that tests really solve, and it is not the user's.
    // Child processes inherit these.
    env: { NEFC_VERIFY_IR: "1", NEFC_CACHE_SIZE: "0", NEFC_CACHE_DIR: join(tmpdir(), `nefc-tests-${process.pid}`) },
    globalSetup: mode === "mesa" ? "scripts/lavapipe.mjs" : "scripts/swiftshader.mjs",
  },
}));
