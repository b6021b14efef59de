import { expect, test } from "vitest";
import { parseCsv } from "../helpers/files.ts";
import { backends, column, fixture, fixtureText, range, rmse, simulate } from "../helpers/simulate.ts";

// Rates differ only by rounding. With spikes, rounding can move a spike by a step.
const LIMITS = { rate: 1e-4, spike: 3e-3 };
const cases = ["feedforward", "recurrent", "neurons"].flatMap((name) =>
  Object.keys(LIMITS).flatMap((mode) => backends.map((backend) => ({ name, mode, backend }))),
);

test.each(cases)("$name in $mode mode on $backend gives Nengo's traces", async ({ name, mode, backend }) => {
  const nengo = parseCsv(fixtureText(`nengo/${name}.${mode}.csv`));
  const traces = Object.entries(await simulate(fixture(`nengo/${name}.json`), { mode, backend }));
  const columns = traces.flatMap(([probe, trace]) =>
    range(trace.dimensions).map((k) => [trace.dimensions === 1 ? probe : `${probe}[${k}]`, column(trace, k)]),
  );
  expect(["time", ...columns.map(([heading]) => heading)]).toEqual(nengo.header);
  for (const [heading, values] of columns)
    expect(rmse(values, nengo.column(heading)), heading).toBeLessThan(LIMITS[mode]);
});
