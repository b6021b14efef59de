import { range } from "../../ir/matrix.ts";
import type { Floats } from "../../runtime/engine.ts";
import type { Channel } from "../../runtime/samples.ts";
import { cached, total } from "../../support/collections.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { call, either, element, exit, f64, I32, i32, set, WORD, when } from "../../support/wasm/code.ts";
import { Arena, createHeap, hasWasm, importsOf } from "../../support/wasm/memory.ts";
import { ModuleBuilder } from "../../support/wasm/module.ts";
import { prebuilt } from "../../support/wasm/prebuilt.ts";
import type { Recorder } from "../recorder.ts";
import type { Sink } from "../sink.ts";
import { DECIMAL_BYTES, defineWriters, LONGEST_NUMBER, put, writePowers } from "./decimal.ts";
import { csvHeading } from "./heading.ts";

/** Addresses of the step size, the time of a row, where the text ends, and where the table of probes ends. */
const [DT, TIME, END, TABLE_END, TABLE] = [0, 8, 16, 20, 64].map((offset) => DECIMAL_BYTES + offset);
/** A probe's entry in the table: its period, the bytes of a sample, the address of the first, and the bytes between. */
const ENTRY = 4 * WORD;
const FLUSH_BYTES = 1 << 18;

/** Writes the rows from step `first` up to `end` at `start`, and stops early once past `limit`. Gives the next step. */
type Rows = (after: number, first: number, end: number, start: number, limit: number) => number;

function buildFormatter(): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  const writers = defineWriters(module);
  const row = module.define(
    3,
    (frame, after, step, at) => {
      const [sampled, data] = frame.locals(2);
      const eachProbe = (body: Parameters<typeof frame.for>[3]) => frame.for(TABLE, i32.load(TABLE_END), ENTRY, body);
      return [
        eachProbe((entry) => set(sampled, i32.or(sampled, i32.eqz(i32.rem(step, i32.load(entry)))))),
        when(i32.eqz(sampled), exit(at)),
        f64.store(TIME, f64.mul(f64.fromI32(step), f64.load(DT))),
        set(at, call(writers.time, at, TIME)),
        eachProbe((entry) => [
          set(
            data,
            element(
              i32.load(entry, 2 * WORD),
              i32.div(i32.sub(i32.sub(step, after), 1), i32.load(entry)),
              i32.load(entry, 3 * WORD),
            ),
          ),
          either(
            i32.rem(step, i32.load(entry)),
            frame.for(0, i32.load(entry, WORD), WORD, () => put(at, ",")),
            frame.for(data, i32.add(data, i32.load(entry, WORD)), WORD, (value) => [
              put(at, ","),
              set(at, call(writers.float, at, value)),
            ]),
          ),
        ]),
        put(at, "\n"),
        at,
      ];
    },
    I32,
  );
  const rows = module.define(
    5,
    (frame, after, first, end, at, limit) => [
      frame.for(first, end, 1, (step) => [
        set(at, call(row, after, step, at)),
        i32.store(END, at),
        when(i32.gt(at, limit), exit(i32.add(step, 1))),
      ]),
      end,
    ],
    I32,
  );
  module.export("rows", rows);
  return module.encode();
}

const formatter = hasWasm() ? new WebAssembly.Module(prebuilt("csv", buildFormatter)) : undefined;

/** For the reference backend where there is no WASM. Nine digits always read back as the same 32-bit float. */
export function plainRecorder(sink: Sink, dt: number): Recorder {
  const cells = ({ data, offset, stride, dimensions, every }: Channel, after: number, step: number) =>
    range(dimensions).map((k) =>
      step % every === 0
        ? brief(Math.fround(data[offset + Math.floor((step - after - 1) / every) * stride + k]), 9)
        : "",
    );
  return {
    record({ after, steps, channels }) {
      const sampled = range(steps)
        .map((k) => after + k + 1)
        .filter((step) => channels.some(({ every }) => step % every === 0));
      const rows = sampled.map(
        (step) =>
          `${[brief(step * dt, 15), ...channels.flatMap((channel) => cells(channel, after, step))].join(",")}\n`,
      );
      sink.write(Buffer.from(rows.join("")));
    },
    finish() {},
  };
}

/** A row for each step at which any probe samples. A probe that does not leaves its cells empty. */
export function csvRecorder(sink: Sink, channels: readonly Channel[], dt: number): Recorder {
  const columns = channels.flatMap(({ name, dimensions, columns: named }) =>
    dimensions === 1 && !named ? [name] : range(dimensions).map((k) => `${name}[${named?.[k] ?? k}]`),
  );
  sink.write(Buffer.from(`${["time", ...columns.map(csvHeading)].join(",")}\n`));

  if (!formatter) return plainRecorder(sink, dt);

  const arena = new Arena(TABLE);
  arena.reserve(channels.length * ENTRY);
  const copies = new Map<Floats, number>();
  const entries = channels.flatMap(({ every, dimensions, data, offset, stride }) => {
    const copy = cached(copies, data, () => arena.reserve(data.length * WORD));
    return [every, dimensions * WORD, copy + offset * WORD, stride * WORD];
  });
  const text = arena.reserve(FLUSH_BYTES + LONGEST_NUMBER * (2 + total(channels, ({ dimensions }) => dimensions)));
  const heap = createHeap(arena.size);
  writePowers(heap.f64);
  heap.f64[DT / 8] = dt;
  heap.i32[TABLE_END / WORD] = TABLE + channels.length * ENTRY;
  heap.i32.set(entries, TABLE / WORD);
  const rows = new WebAssembly.Instance(formatter, importsOf(heap.memory)).exports.rows as Rows;

  let at = text;
  const flush = (): void => {
    const bytes = new Uint8Array(heap.memory.buffer, text, at - text);
    at = text;
    sink.write(bytes);
  };
  return {
    record({ after, steps }) {
      for (const [data, copy] of copies) heap.f32.set(data, copy / WORD);
      for (let step = after + 1; step <= after + steps; ) {
        step = rows(after, step, after + steps + 1, at, text + FLUSH_BYTES);
        at = heap.i32[END / WORD];
        if (at > text + FLUSH_BYTES) flush();
      }
    },
    finish: flush,
  };
}
