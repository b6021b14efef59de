import fc from "fast-check";
import { expect, test } from "vitest";
import { Extremes } from "../../../src/tools/charts/thin.ts";
import { Recording, SPIKE_COUNT } from "../../../src/tools/report/recording.ts";

test("thinning keeps true samples in order, with both ends and the extremes of every bin", () => {
  const samples = fc.array(fc.integer({ min: -999, max: 999 }), { minLength: 1, maxLength: 400, size: "max" });
  const holds = (values) => {
    const thinned = new Extremes(2, 8);
    for (const [time, value] of values.entries()) thinned.add(time, [7, 0, value], 1);
    const { x, y } = thinned.points(1);
    expect(x.length).toBeLessThanOrEqual(2 * 8 + 2);
    expect(x).toEqual([...new Set([0, ...x, values.length - 1])].sort((a, b) => a - b));
    expect(y).toEqual(x.map((time) => values[time]));
    for (let from = 0; from < values.length; from += thinned.span) {
      const bin = values.slice(from, from + thinned.span);
      const kept = y.filter((_, k) => x[k] >= from && x[k] < from + thinned.span);
      expect([Math.min(...kept), Math.max(...kept)]).toEqual([Math.min(...bin), Math.max(...bin)]);
    }
  };
  fc.assert(fc.property(samples, holds), { seed: 1 });
});

test("bins of a given span and phase keep their edges as a live plot scrolls", () => {
  const keptFrom = (first) => {
    const thinned = new Extremes(1, 6, 4, first % 4);
    for (let time = first; time < 20; time++) thinned.add(time, [time], 0);
    return thinned.points(0).x;
  };
  expect(keptFrom(1)).toEqual([1, 3, 4, 7, 8, 11, 12, 15, 16, 19]);
  expect(keptFrom(6)).toEqual([6, 7, 8, 11, 12, 15, 16, 19]);
});

function chartOf(probe, quantity, valueAt) {
  const recording = new Recording({ name: "p", every: 1, ...probe }, quantity, 64);
  for (let time = 1; time <= 1000; time++)
    recording.add(
      time,
      Array.from({ length: probe.dimensions }, (_, k) => valueAt(time, k)),
      0,
    );
  return recording.chart([0, 1000]);
}

test("a peak in a dimension that has no line is in the band, and a named one gets a line", () => {
  const peak = (time, k) => (time === 777 && k === 15 ? 9 : 0);
  const { lines, band } = chartOf({ dimensions: 20 }, undefined, peak);
  expect(lines).toHaveLength(8);
  expect(band.high.x[band.high.y.indexOf(9)]).toBe(777);
  const columns = Array.from({ length: 20 }, (_, k) => `W${k}`);
  expect(chartOf({ dimensions: 20, columns }, undefined, peak).lines.at(-1).name).toBe("W15");
});

test("a lone spike stays in a raster, and filtered spikes are lines", () => {
  const { raster } = chartOf({ dimensions: 2 }, SPIKE_COUNT, (time, k) => Number(time === 300 && k === 1));
  // Bins are 16 samples long, and the one from 289 to 304 has its middle at 296.5.
  expect(raster.map(({ times }) => times)).toEqual([[], [296.5]]);
  expect(chartOf({ dimensions: 2 }, SPIKE_COUNT, () => 0.5).lines).toHaveLength(2);
});
