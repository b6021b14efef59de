import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../../dist/index.js";
import { root, workspace } from "../../helpers/files.ts";

const python = (...args) => execFileSync(join(root, "scripts", "nengo-python"), args, { encoding: "utf8" });

test("naga accepts the WGSL of every example, and refuses a shader that is wrong", async () => {
  python("-m", "pip", "install", "--quiet", "wgpu==0.33.0");
  const { path } = workspace({ "wrong.wgsl": "fn f() -> u32 { return 1f; }" });
  const shaders = [];
  const examples = readdirSync(join(root, "examples")).filter((name) => name.endsWith(".yaml"));
  for (const name of examples) {
    const model = await compile(join(root, "examples", name), { backend: "webgpu", allowModules: true });
    const files = await model.save(path(name));
    shaders.push(...files.filter((file) => file.endsWith(".wgsl")).map((file) => join(path(name), file)));
  }
  expect(shaders.length).toBeGreaterThanOrEqual(examples.length);
  const refused = JSON.parse(python(join(import.meta.dirname, "validate_wgsl.py"), path("wrong.wgsl"), ...shaders));
  expect(refused).toEqual({ [path("wrong.wgsl")]: expect.any(String) });
}, 300_000);
