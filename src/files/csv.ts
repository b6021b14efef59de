import { total } from "../ir/collections.ts";
import { range } from "../ir/matrix.ts";
import type { Channel, ProbeInfo } from "../runtime/simulator.ts";
import { LONGEST_NUMBER, timeWriter, writeFloat } from "./decimal.ts";
import type { Recorder } from "./recorder.ts";
import type { Sink } from "./sink.ts";

const [COMMA, NEWLINE] = [",", "\n"].map((character) => character.charCodeAt(0));
const BUFFER_BYTES = 1 << 16;

/** A valid name needs no quotes and is no spreadsheet formula. One from a plan that was edited might. */
const cell = (name: string): string => (/^[=+\-@]|[",\r\n]/.test(name) ? `"'${name.replaceAll('"', '""')}"` : name);

function writeSample(
  out: Uint8Array,
  start: number,
  { data, offset, stride, dimensions }: Channel,
  row: number,
): number {
  let at = start;
  for (let from = offset + row * stride, end = from + dimensions; from < end; from++) {
    out[at++] = COMMA;
    at = writeFloat(out, at, data[from]);
  }
  return at;
}

/** A row for each step at which any probe samples. A probe that does not leaves its cells empty. */
export function csvRecorder(sink: Sink, probes: readonly ProbeInfo[], dt: number): Recorder {
  const columns = probes.flatMap(({ name, dimensions }) =>
    dimensions === 1 ? [name] : range(dimensions).map((k) => `${name}[${k}]`),
  );
  sink.write(Buffer.from(`${["time", ...columns.map(cell)].join(",")}\n`));
  const out = new Uint8Array(BUFFER_BYTES + (LONGEST_NUMBER + 1) * (1 + total(probes, ({ dimensions }) => dimensions)));
  const writeTime = timeWriter(dt);
  const periods = [...new Set(probes.map(({ every }) => every))];
  let at = 0;

  const flush = (): void => {
    const bytes = out.subarray(0, at);
    at = 0;
    sink.write(bytes);
  };
  const writeRow = (channels: readonly Channel[], after: number, step: number): void => {
    at = writeTime(out, at, step);
    for (let k = 0; k < channels.length; k++) {
      const { every, dimensions } = channels[k];
      if (step % every === 0) at = writeSample(out, at, channels[k], ((step - after - 1) / every) | 0);
      else for (let empty = 0; empty < dimensions; empty++) out[at++] = COMMA;
    }
    out[at++] = NEWLINE;
    if (at >= BUFFER_BYTES) flush();
  };
  return {
    record({ after, steps, channels }) {
      for (let step = after + 1; step <= after + steps; step++) {
        let period = 0;
        while (period < periods.length && step % periods[period] !== 0) period++;
        if (period < periods.length) writeRow(channels, after, step);
      }
    },
    finish: flush,
  };
}
