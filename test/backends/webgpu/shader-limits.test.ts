import { expect, test } from "vitest";
import { compile } from "../../../dist/index.js";
import { workspace } from "../../helpers/files.ts";

test("a node of 1,100 dimensions keeps within WGSL's 8,192 bytes of variables", async () => {
  const model = await compile({
    inputs: { u: { value: 0.01, dimensions: 1100 } },
    nodes: { n: { dimensions: 1100, function: "x / norm(x)" } },
    connections: [{ pre: "u", post: "n", synapse: 0 }],
    probes: { n: { target: "n", synapse: 0 } },
  });
  const { path, read } = workspace();
  const files = await model.save(path("m"), { backend: "webgpu" });
  const shaders = files.filter((file) => file.endsWith(".wgsl")).map((file) => read(`m/${file}`));
  expect(Math.max(...shaders.map(({ length }) => length))).toBeGreaterThan(20 * 1100);
  for (const shader of shaders) {
    // Each of those is a scalar of 4 bytes. The count is over all the functions, so it bounds each one's.
    expect(shader).not.toMatch(/\bvar(<(private|function)>)? \w+[^;]*\b(array|vec\d|mat\d)/);
    expect(4 * shader.match(/\bvar(<(private|function)>)? /g).length).toBeLessThan(8192);
  }
});

test("a package that does not load gets a message with the systems that it serves", async () => {
  const { path, node } = workspace({
    "node_modules/webgpu/package.json": '{"name": "webgpu", "type": "module", "main": "index.js"}',
    "node_modules/webgpu/index.js": 'throw new Error("version GLIBC_2.34 not found");',
    "main.mjs": 'import { start } from "./m/model.js"; await start().catch((e) => console.log(e.message, e.hint));',
  });
  await (await compile({ inputs: { u: 1 }, probes: { u: "u" } })).save(path("m"), { backend: "webgpu" });
  expect(node("main.mjs").stdout).toMatch(/does not load: version GLIBC.*macOS 26.*glibc 2\.34 and GLIBCXX 3\.4\.30/s);
});
