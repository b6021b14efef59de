/** Finds the probes whose ideal is sensitive to its start, as in chaos. Their distance from the ideal is no error. */

import type { Build } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import { VALUE } from "../../ir/model/connection.ts";
import type { Model } from "../../ir/model/model.ts";
import { inputSize, portOf } from "../../ir/model/ports.ts";
import { stepsIn } from "../../ir/signal.ts";
import { Editor, identityTerm } from "../../passes/editor.ts";
import { experiment, idealModel, stepsForValues } from "../inspect/experiments.ts";
import { Tally } from "../inspect/tally.ts";

/** The nudge, in radii, and how long it lasts in seconds. It is smaller than the error of any usual ensemble. */
export const NUDGE = 1e-3;
const NUDGE_TIME = 0.1;
/** A stable or neutral system keeps the nudge's effect near its first size. A sensitive one multiplies it by more than this. */
const GROWTH = 10;
/** A distance is large from this fraction of the ideal's RMS. */
export const LARGE = 0.1;
const VALUES_AT_ONCE = 1 << 18;

/** Adds a short, small pulse to what each ensemble and node receives. */
function nudged(model: Model, duration: number): Model {
  const editor = new Editor(model);
  for (const object of model.objects.values()) {
    if (object.kind !== "ensemble" && object.kind !== "node") continue;
    const size = inputSize(object, VALUE);
    if (!size) continue;
    const radius = object.kind === "ensemble" ? object.radius : [1];
    // Elements get unequal pulses, since equal ones would keep a symmetry of the model.
    const pulse = (k: number): number => NUDGE * radius[k % radius.length] * Math.cos(k);
    const values = Float64Array.from({ length: 2 * size }, (_, k) => (k < size ? pulse(k) : 0));
    const signal = { size, waveform: { kind: "table" as const, times: Float64Array.of(0, duration), values } };
    const { path, label, place } = object;
    const source = editor.add({ kind: "input", path: `${path}#nudge`, label, place, signal });
    editor.link(object, [identityTerm(source, size)], portOf(path));
  }
  return editor.done();
}

/**
 * For each probe that is sensitive: the RMS distance between its ideal and its nudged ideal.
 * @param distances The probes to test, each with its RMS distance from the ideal.
 */
export function sensitiveProbes(
  build: Build,
  distances: ReadonlyMap<string, number>,
  options: StartOptions,
): Promise<Map<string, number>> {
  const { dt, time } = build.model.header;
  const steps = stepsIn(time, dt);
  const duration = Math.max(NUDGE_TIME, 2 * dt);
  const model = idealModel(build.model, new Set(distances.keys()));
  const tallies = [...distances].map(([name, distance]) => ({
    name,
    distance,
    ideal: new Tally(),
    gap: new Tally(),
    first: new Tally(),
  }));
  return experiment(build, model, options, (plain) =>
    experiment(build, nudged(model, duration), options, async (pushed) => {
      const chunk = stepsForValues(plain, VALUES_AT_ONCE);
      while (plain.steps < steps) {
        const seconds = Math.min(chunk, steps - plain.steps) * dt;
        const [before, after] = [await plain.run(seconds), await pushed.run(seconds)];
        for (const { name, ideal, gap, first } of tallies) {
          const { time: times, data, dimensions } = before[name];
          for (let k = 0; k < data.length; k++) {
            const apart = after[name].data[k] - data[k];
            ideal.add(data[k]);
            gap.add(apart);
            // The first effect lasts until the pulse has passed the synapses.
            if (times[Math.floor(k / dimensions)] <= 2 * duration) first.add(apart);
          }
        }
      }
      const parted = tallies.filter(
        ({ distance, ideal, gap, first }) =>
          gap.rmse > Math.max(LARGE * ideal.rmse, LARGE * distance, GROWTH * first.maxError),
      );
      return new Map(parted.map(({ name, gap }) => [name, gap.rmse]));
    }),
  );
}
