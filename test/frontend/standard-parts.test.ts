import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { workspace } from "../helpers/files.ts";
import { lastRow, maxError, range, simulate } from "../helpers/simulate.ts";

const TEXT = (given) => `vocabularies: { v: { dimensions: 16, names: [A, B, C] } }
inputs: { a: A + B + C, b: A + B }
time: 0.2
networks:
  idle: { use: std/circular_convolution, with: { N: 20${given} } }
  bind: { use: std/circular_convolution, with: { N: 20${given} } }
connections: [{ pre: a, post: bind.a }, { pre: b, post: bind.b }]
probes: { out: bind.output }
`;

function saved(text) {
  const file = workspace().path("spec.yaml");
  writeFileSync(file, text);
  return file;
}

async function saturationOf(text) {
  const model = await compile(saved(text));
  const sim = await model.start();
  await sim.run();
  const warnings = model.saturationWarnings(sim.saturation);
  await sim.close();
  return warnings;
}

test("a saturated part gets one warning, at its own use, and each remedy of the hint works", async () => {
  const warnings = await saturationOf(TEXT(""));
  expect(warnings).toMatchObject([{ file: expect.stringMatching(/spec.yaml$/), line: 6, path: "networks.bind.use" }]);
  const remedies = [...warnings[0].hint.matchAll(/with: \{ (.*?) \}/g)].map(([, remedy]) => remedy);
  expect(remedies).toEqual([expect.stringMatching(/^radius: /), "saturates: true"]);
  for (const remedy of remedies) expect(await saturationOf(TEXT(`, ${remedy}`))).toEqual([]);
  expect(await saturationOf(TEXT(", radius: 0.5"))).toMatchObject([{ line: 6, path: "networks.bind.with.radius" }]);
});

test("an error in a part that another part uses points at the user's key", async () => {
  const error = await compile(saved("networks:\n  bind: { use: std/circular_convolution, with: { N: 1 } }\n")).catch(
    (e) => e,
  );
  expect(error.diagnostics).toMatchObject([
    {
      line: 2,
      path: "networks.bind.with.N",
      hint: expect.stringContaining("in std/circular_convolution, that follows from N"),
    },
  ]);
});

test("with takes true and false", async () => {
  const bound = async (invert) => {
    const { y } = await simulate(
      {
        time: 0.002,
        inputs: { a: [1, 0, 0], b: [0, 1, 0] },
        networks: { bind: { use: "std/circular_convolution", with: { D: 3, invert_b: invert } } },
        connections: ["a", "b"].map((name) => ({ pre: name, post: `bind.${name}`, synapse: 0 })),
        probes: { y: { target: "bind.output", synapse: 0 } },
      },
      { mode: "direct" },
    );
    return lastRow(y);
  };
  expect(maxError([...(await bound(false)), ...(await bound(true))], [0, 1, 0, 0, 0, 1])).toBeLessThan(1e-6);
});

test("a crowded vocabulary warns and keeps within what it reports, unless the bound was written", async () => {
  const spec = (keys) => ({
    time: 0.001,
    vocabularies: { v: { dimensions: 64, names: range(100).map((k) => `W${k}`), ...keys } },
    inputs: { last: "W99" },
    probes: { y: { target: "last", similarity: "v", synapse: 0 } },
  });
  const [{ message, hint }] = (await compile(spec({}))).warnings;
  const reported = Number(/up to ([\d.]+)/.exec(message)[1]);
  // Similarities have an SD of 1/8, so only one plain draw in 100 keeps all 99 within 0.25.
  expect(reported).toBeLessThan(0.2);
  const others = lastRow((await simulate(spec({}))).y).slice(0, 99);
  expect(Math.max(...others.map(Math.abs))).toBeLessThan(reported + 0.005);
  expect((await compile(spec({ max_similarity: Number(/: ([\d.]+)$/.exec(hint)[1]) }))).warnings).toEqual([]);
  await expect(compile(spec({ max_similarity: 0.1 }))).rejects.toThrow(/no vector for/);
});
