import { join } from "node:path";
import { expect, test } from "vitest";
import { compile, load } from "../src/index.ts";
import { parseCsv, root } from "./support/files.ts";
import { column, fixtureText, maxError } from "./support/simulate.ts";

// These files were written by the releases that brought in their formats. They are never made again.
const stored = (name) => join(root, "test", "fixtures", "stored", name);

test.each([1, 2, 3])("a compiled model of format %i gives the trace that its release gave", async (format) => {
  const sim = await (await load(stored(`compiled-${format}`))).start();
  // A later kernel may round differently.
  expect(
    maxError((await sim.run()).value.data, parseCsv(fixtureText("stored/first.csv")).column("value")),
  ).toBeLessThan(1e-5);
  await sim.close();
});

test.each([1])("a checkpoint of format %i goes on as it did in its release", async (format) => {
  const sim = await (await compile(stored("lasting.json"))).start();
  await sim.resume(stored(`checkpoint-${format}.ckpt`));
  const [{ b, c, quick }, wanted] = [await sim.run(), parseCsv(fixtureText("stored/lasting-resumed.csv"))];
  // A later kernel may round differently.
  expect(
    maxError([...column(b, 2), ...c.data, ...quick.data], ["b[2]", "c", "quick"].flatMap(wanted.column)),
  ).toBeLessThan(1e-4);
  await sim.close();
});
