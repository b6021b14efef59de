import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { compile, load } from "../src/index.ts";
import { parseCsv, root } from "./helpers/files.ts";
import { column, fixtureText, lastRow, maxError } from "./helpers/simulate.ts";

// These files were written by the releases that brought in their formats. They are never made again.
const stored = (name) => join(root, "test", "fixtures", "stored", name);

test.each([1, 2, 3, 4])("a compiled model of format %i gives the trace that its release gave", async (format) => {
  const sim = await (await load(stored(`compiled-${format}`))).start();
  // A later kernel may round differently.
  expect(
    maxError((await sim.run()).value.data, parseCsv(fixtureText("stored/first.csv")).column("value")),
  ).toBeLessThan(1e-5);
  await sim.close();
});

test.each([1, 2])("a checkpoint of format %i goes on as it did in its release", async (format) => {
  const sim = await (await compile(stored("lasting.json"))).start();
  await sim.resume(stored(`checkpoint-${format}.ckpt`));
  const { b, c, quick } = await sim.run();
  const wanted = parseCsv(fixtureText("stored/lasting-resumed.csv"));
  // A later kernel may round differently.
  expect(
    maxError([...column(b, 2), ...c.data, ...quick.data], ["b[2]", "c", "quick"].flatMap(wanted.column)),
  ).toBeLessThan(1e-4);
  await sim.close();
});

// `b` was probed through a low-pass, whose state is kept, and had these values when each checkpoint was saved.
test.each([
  ["gated", { mode: "direct" }, 0.075956926],
  ["dale", {}, 0.33094049],
  ["express", {}, 0.28492293],
])("a checkpoint of format 1 opens for %s, which its release simulated wrongly", async (name, options, last) => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  const sim = await (await compile(stored(`${name}.json`), options)).start();
  await sim.resume(stored(`${name}-1.ckpt`));
  expect(warn.mock.calls.join()).toMatch(/simulated [ab] wrongly, so these states start anew/);
  // One step of a low-pass of 1 s moves it by less than this.
  expect(Math.abs(lastRow((await sim.run(0.001)).b)[0] - last)).toBeLessThan(0.003);
  const other = await (await compile(stored(`${name}.json`), { ...options, seed: 1 })).start();
  await expect(other.resume(stored(`${name}-1.ckpt`))).rejects.toThrow(/another model/);
  warn.mockRestore();
  await Promise.all([sim.close(), other.close()]);
});

test("a checkpoint of the released integrator, oscillator and Legendre memory goes on", async () => {
  const sim = await (await compile(stored("parts.json"))).start();
  await sim.resume(stored("parts-1.ckpt"));
  const { total, ring, window } = await sim.run(0.03);
  const wanted = parseCsv(fixtureText("stored/parts-resumed.csv"));
  // The release's loops ignored dt, so a few spikes move by a step. One spike is worth about 0.01, and the values are about 0.2.
  expect(
    maxError(
      [...total.data, ...column(ring, 1), ...window.data],
      ["total", "ring[1]", "window"].flatMap(wanted.column),
    ),
  ).toBeLessThan(0.03);
  await sim.close();
});
