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
