import { cachedDataVersionTag } from "node:v8";
import { expect, test } from "vitest";
import { optimisedModule } from "../../src/backends/cpu/optimise.ts";
import { ModuleBuilder } from "../../src/support/wasm/module.ts";

test("optimising a team's module leaves V8's flags as they were", () => {
  // The tag is a hash of V8's version and flags.
  const before = cachedDataVersionTag();
  expect(optimisedModule(new ModuleBuilder().encode(), 2)).toBeInstanceOf(WebAssembly.Module);
  expect(cachedDataVersionTag()).toBe(before);
});
