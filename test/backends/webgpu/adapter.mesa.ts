import { expect, test } from "vitest";
import { devices } from "../../../src/backends/webgpu/adapters.ts";

test("the only adapter of webgpu is lavapipe, which calls itself llvmpipe", async () => {
  expect(await devices()).toMatchObject([
    { api: "vulkan", name: expect.stringMatching(/^llvmpipe/), unusable: undefined },
  ]);
});
