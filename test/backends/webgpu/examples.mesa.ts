/** Whole runs of the examples take several times as long on SwiftShader, which runs their first steps in webgpu.long.ts. */

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../../src/index.ts";
import { root } from "../../helpers/files.ts";

const examples = readdirSync(join(root, "examples")).filter((name) => name.endsWith(".yaml"));

test.each(examples)(
  "%s passes its checks on webgpu",
  async (name) => {
    expect(
      (await check(join(root, "examples", name), { backend: "webgpu", allowModules: true, lock: false })).passed,
    ).toBe(true);
  },
  400_000,
);
