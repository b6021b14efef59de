import { expect, test } from "vitest";
import { compile } from "../../src/index.ts";
import { lastRow, maxError, range, sum } from "../helpers/simulate.ts";

// Neither size is a whole number of vectors, and the first input keeps the second off a vector's edge.
const ROWS = 21;
const COLUMNS = 67;
const spec = {
  inputs: { clock: "t", image: { value: 0, dimensions: COLUMNS } },
  nodes: { out: { dimensions: ROWS } },
  connections: [{ pre: "image", post: "out", transform: { entries: "cos(i*j + i)" }, synapse: "none" }],
  probes: { clock: "clock", out: { target: "out", synapse: "none" } },
};

test("a wide product of a held input follows a change of any element, a reset and a checkpoint", async () => {
  const sim = await (await compile(spec)).start();
  const image = range(COLUMNS).map(() => 0);
  async function expectProduct() {
    sim.setInput("image", image);
    const wanted = range(ROWS).map((i) => sum(image.map((value, j) => Math.cos(i * j + i) * value)));
    // The first step sees the change, and the second sees none. Each sums 67 terms of up to 1 in 32 bits.
    for (const _ of range(2)) expect(maxError(lastRow((await sim.run(0.001)).out), wanted)).toBeLessThan(1e-4);
  }
  await expectProduct();
  const checkpoint = await sim.save();
  for (const j of range(COLUMNS)) {
    image[j] = 1;
    await expectProduct();
  }
  await sim.reset();
  await expectProduct();
  await sim.resume(checkpoint);
  await expectProduct();
  await sim.close();
});

test("a wide product of a filtered input follows it while it moves, and once it has settled", async () => {
  const sim = await (
    await compile({
      ...spec,
      nodes: { ...spec.nodes, seen: { dimensions: COLUMNS, function: "abs(x)" } },
      connections: [
        { pre: "image", post: "seen", synapse: 0.002 },
        { ...spec.connections[0], pre: "seen" },
      ],
    })
  ).start();
  const rowSums = range(ROWS).map((i) => sum(range(COLUMNS).map((j) => Math.cos(i * j + i))));
  for (const [from, to] of [
    [0, 1],
    [1, 0.5],
  ]) {
    sim.setInput(
      "image",
      range(COLUMNS).map(() => to),
    );
    // A synapse shows the input of the step before. It stops changing in 32 bits after about 35 steps.
    const wanted = range(60).flatMap((step) => rowSums.map((each) => each * (to + (from - to) * Math.exp(-step / 2))));
    expect(maxError((await sim.run(0.06)).out.data, wanted)).toBeLessThan(1e-4);
  }
  await sim.close();
});
