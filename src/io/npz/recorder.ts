import { closeSync, openSync, readSync, rmSync } from "node:fs";
import { clock } from "../../ir/signal.ts";
import { samplesIn } from "../../runtime/engine.ts";
import { copySamples, type ProbeInfo } from "../../runtime/samples.ts";
import { total } from "../../support/collections.ts";
import type { Recorder } from "../recorder.ts";
import { type Sink, temporaryBeside, writeFully } from "../sink.ts";
import { writing } from "../system-error.ts";
import { type NpzEntry, requireZipRoom, writeNpz } from "./write.ts";

const FLOAT = 4;
const PART = 1 << 16;

/** A zip stores its arrays one after another, so samples wait in a spool file, with a region for each probe. */
export function npzRecorder(
  sink: Sink,
  path: string,
  probes: readonly ProbeInfo[],
  dt: number,
  after: number,
  steps: number,
): Recorder {
  const samples = ({ every }: ProbeInfo): number => samplesIn(after, steps, every);
  requireZipRoom(
    2 * probes.length,
    total(probes, (probe) => samples(probe) * (FLOAT * probe.dimensions + 8)),
  );
  let end = 0;
  const regions = probes.map((probe) => {
    const start = end;
    end += samples(probe) * probe.dimensions * FLOAT;
    return { start, values: 0 };
  });
  const spoolPath = temporaryBeside(path, "spool");
  const spool = writing(path, () => openSync(spoolPath, "w+"));
  let buffer = new Float32Array(PART);

  function* spooled({ start, values }: (typeof regions)[number]): Generator<Float32Array> {
    for (let done = 0; done < values; done += PART) {
      const part = buffer.subarray(0, Math.min(PART, values - done));
      readSync(spool, part, 0, part.byteLength, start + done * FLOAT);
      yield part;
    }
  }
  function* times(rows: number, every: number): Generator<Float64Array> {
    const timeOf = clock(dt);
    for (let done = 0; done < rows; done += PART) {
      const part = new Float64Array(Math.min(PART, rows - done));
      for (let k = 0; k < part.length; k++) part[k] = timeOf((Math.floor(after / every) + done + k + 1) * every);
      yield part;
    }
  }
  const entries = ({ name, dimensions, every }: ProbeInfo, k: number): NpzEntry[] => {
    const rows = regions[k].values / dimensions;
    return [
      { name, type: "<f4", shape: [rows, dimensions], parts: spooled(regions[k]) },
      { name: `${name}.time`, type: "<f8", shape: [rows], parts: times(rows, every) },
    ];
  };
  return {
    record(block) {
      block.channels.forEach((channel, k) => {
        const needed = samplesIn(block.after, block.steps, channel.every) * channel.dimensions;
        if (buffer.length < needed) buffer = new Float32Array(needed);
        const bytes = new Uint8Array(buffer.buffer, 0, copySamples(block, channel, buffer, 0) * FLOAT);
        writing(path, () => writeFully(spool, bytes, regions[k].start + regions[k].values * FLOAT));
        regions[k].values += needed;
      });
    },
    finish() {
      try {
        writeNpz(sink, probes.flatMap(entries));
      } finally {
        closeSync(spool);
        rmSync(spoolPath, { force: true });
      }
    },
  };
}
