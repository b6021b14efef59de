import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";

/** `npm test` runs the quick tests. Those that take minutes or need more than Node run with `npm run test:long`. */
const include = (mode: string): string[] => [mode === "long" ? "test/**/*.long.ts" : "test/**/*.test.ts"];

export default defineConfig(({ mode }) => ({
  test: {
    include: include(mode),
    maxWorkers: 2,
    testTimeout: 120_000,
    isolate: false,
    // The cache is off, so that tests really solve, and it is not the user's. Child processes inherit both.
    env: { NEFC_CACHE_SIZE: "0", NEFC_CACHE_DIR: join(tmpdir(), `nefc-tests-${process.pid}`) },
    globalSetup: "scripts/swiftshader.mjs",
  },
}));
