import { defineConfig } from "vitest/config";

/** `npm test` runs the quick tests. Those that take minutes or need more than Node run with `npm run test:long`. */
const include = (mode: string): string[] => [mode === "long" ? "test/**/*.long.ts" : "test/**/*.test.ts"];

export default defineConfig(({ mode }) => ({
  test: {
    include: include(mode),
    maxWorkers: 2,
    testTimeout: 120_000,
    isolate: false,
    globalSetup: "scripts/swiftshader.mjs",
  },
}));
