import { expect, test } from "vitest";
import { csvRecorder } from "../../src/io/csv/recorder.ts";
import { parseCsv } from "../helpers/files.ts";

function written(data, dt = 0.001, after = 0) {
  const parts = [];
  const channels = [{ name: "v", dimensions: 1, every: 1, data, offset: 0, stride: 1 }];
  const recorder = csvRecorder({ write: (bytes) => parts.push(Buffer.from(bytes)) }, channels, dt);
  recorder.record({ after, steps: data.length, channels });
  recorder.finish();
  return parseCsv(Buffer.concat(parts).toString());
}

test("every kind of 32-bit float reads back as itself", () => {
  const patterns = Int32Array.from({ length: 300_000 }, (_, k) => Math.imul(k, 0x9e3779b1));
  const powers = Int32Array.from({ length: 254 * 3 }, (_, k) => ((1 + Math.floor(k / 3)) << 23) + (k % 3) - 1);
  const tens = Float32Array.from({ length: 84 }, (_, k) => Number(`1e${k - 45}`));
  const values = Float32Array.from(
    [...new Float32Array(patterns.buffer), ...new Float32Array(powers.buffer), ...tens].filter(Number.isFinite),
  );
  const back = Float32Array.from(written(values).column("v"));
  expect(values.filter((value, k) => value !== back[k])).toHaveLength(0);
});

test("short numbers stay short", () => {
  const texts = ["0", "0.1", "-2.5", "1000", "16777216", "0.000001", "1e-7", "-3.25e-20", "1e30", "0.33333334"];
  expect(written(Float32Array.from(texts, Number)).rows.map((row) => row[1])).toEqual(texts);
});

test.each([
  [0.001, 8, ["0.009", "0.01"]],
  [0.1, 2, ["0.3", "0.4"]],
  [0.00025, 2_000_000_000, ["500000.00025", "500000.0005"]],
  [1e-9, 0, ["1e-9", "2e-9"]],
  [1 / 3, 1, ["0.666666666666667", "1"]],
])("times with dt %d after step %d are %j", (dt, after, times) => {
  expect(written(new Float32Array(2), dt, after).rows.map((row) => row[0])).toEqual(times);
});
