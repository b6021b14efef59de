import { join } from "node:path";
import { expect, test } from "vitest";
import { load } from "../src/index.ts";
import { parseCsv, root } from "./support/files.ts";
import { fixtureText, maxError } from "./support/simulate.ts";

// These files were written by the releases that brought in their formats. They are never made again.
const stored = (name) => join(root, "test", "fixtures", "stored", name);

test.each([1])("a compiled model of format %i gives the trace that its release gave", async (format) => {
  const sim = await (await load(stored(`compiled-${format}`))).start();
  // A later kernel may round differently.
  expect(
    maxError((await sim.run()).value.data, parseCsv(fixtureText("stored/first.csv")).column("value")),
  ).toBeLessThan(1e-5);
  await sim.close();
});
