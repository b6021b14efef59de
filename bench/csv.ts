/** What the WASM that prints CSV is worth: whole runs with it, and with the JavaScript that stands in where there is no WASM. */

import { compile } from "../src/index.ts";
import { csvRecorder, plainRecorder } from "../src/io/csv/recorder.ts";
import type { Sink } from "../src/io/sink.ts";
import { model } from "./processes.ts";
import { against, figure, median, row } from "./report.ts";

const discard: Sink = { write() {}, keep: () => false, discard() {} };

export async function benchCsvWriters(rounds: number): Promise<void> {
  for (const name of ["channel", "memory"]) {
    const compiled = await compile(model(name), { cache: false, threads: 1 });
    const simulator = await compiled.start();
    const times: number[][] = [[], []];
    for (let round = 0; round < rounds; round++) {
      const recorders = [plainRecorder(discard, compiled.dt), csvRecorder(discard, simulator.probes, compiled.dt)];
      for (const [k, recorder] of recorders.entries()) {
        await simulator.reset();
        const started = performance.now();
        await simulator.stream(compiled.time, (block) => recorder.record(block));
        recorder.finish();
        times[k].push((performance.now() - started) / 1000);
      }
    }
    await simulator.close();
    const [plain, wasm] = times.map(median);
    row(
      `${name}, CSV by JavaScript / by WASM: run, s`,
      `${figure(plain)} / ${figure(wasm)}`,
      against(plain / wasm, "×", { atLeast: 1.2 }),
    );
  }
}
