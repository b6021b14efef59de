/** How much memory a model needs, worked out from its sizes alone. */

import type { Connection } from "../ir/model/connection.ts";
import type { Ensemble, ModelObject } from "../ir/model/model.ts";
import { dynamicsOf, inputSize, outputSize } from "../ir/model/ports.ts";
import { paddedLanes } from "../ir/plan/effects.ts";
import { mostBytes } from "../numerics/solvers/ridge/problem.ts";
import { total } from "../support/collections.ts";
import { byteSize, count } from "../support/diagnostics/format.ts";
import { LIMITS } from "../support/diagnostics/limits.ts";
import { type Place, reject } from "../support/diagnostics/problems.ts";
import { WORD } from "../support/wasm/code.ts";
import { MOST_BYTES } from "../support/wasm/memory.ts";
import { pointCount } from "./decoding/sampling.ts";

export interface Footprint {
  readonly label: string;
  readonly place: Place;
  readonly bytes: number;
}

function ensembleWords(ensemble: Ensemble): number {
  if (ensemble.mode === "direct") return 0;
  const varied = Object.values(ensemble.neuron.parameters).filter(
    ({ distribution }) => distribution.kind !== "constant",
  );
  const states = Object.keys(dynamicsOf(ensemble).states);
  const perNeuron =
    1 + varied.length + states.length + ensemble.dimensions + total(ensemble.origins, ({ size }) => size);
  return ensemble.length * paddedLanes(ensemble.neurons) * perNeuron;
}

export function objectFootprint(object: ModelObject): Footprint {
  const slots = (inputSize(object, "") ?? 0) + (outputSize(object, "") ?? 0);
  if (object.kind !== "ensemble") return { label: object.label, place: object.place, bytes: WORD * slots };
  const label = `${object.label} (${count(object.length * object.neurons, "neuron")})`;
  return { label, place: object.place, bytes: WORD * (slots + ensembleWords(object)) };
}

export function connectionFootprint({ label, place, terms, synapse }: Connection): Footprint {
  const entries = total(terms, ({ matrix }) => matrix.values.length * (matrix.form === "sparse" ? 2 : 1));
  const delaySteps = synapse?.kind === "delay" ? synapse.steps : 0;
  const delayed = delaySteps * total(terms, ({ matrix }) => paddedLanes(matrix.row.length));
  return { label, place, bytes: WORD * (entries + delayed) };
}

/** A backend's limit. `reason` completes "the model needs 5 GiB, and ...". */
export interface MemoryLimit {
  readonly bytes: number;
  readonly reason: string;
}

/** Rejects a model that does not fit in its backend's memory, pointing at what takes the most room. */
export function requireFit(parts: readonly Footprint[], limit: MemoryLimit): void {
  const bytes = total(parts, (part) => part.bytes);
  if (bytes <= limit.bytes) return;
  const largest = [...parts].sort((a, b) => b.bytes - a.bytes).slice(0, 3);
  const shares = largest.map((part) => `${part.label}, ${byteSize(part.bytes)}`).join("; ");
  const message = `the model needs about ${byteSize(bytes)}, and ${limit.reason}, which is the limit`;
  reject(largest[0].place, message, `make it smaller; the most room goes to ${shares}`);
}

/** Rejects too many neurons or members in all, pointing at the ensemble that has the most. */
export function requireWithinLimits(ensembles: readonly Ensemble[]): void {
  const amounts = [
    ["neuron", LIMITS.neurons, ({ mode, length, neurons }: Ensemble) => (mode === "direct" ? 0 : length * neurons)],
    ["member", LIMITS.members, ({ length }: Ensemble) => length],
  ] as const;
  for (const [noun, limit, amountOf] of amounts) {
    const amount = total(ensembles, amountOf);
    if (amount <= limit) continue;
    const largest = ensembles.reduce((a, b) => (amountOf(b) > amountOf(a) ? b : a));
    reject(
      largest.place,
      `the ensembles have ${count(amount, noun)}, more than the limit of ${count(limit, noun)}`,
      `make the model smaller; ${largest.label} has the most`,
    );
  }
}

/** Decoders are solved in WASM, whichever backend runs the model. */
export function requireSolvable(ensemble: Ensemble): void {
  const { neurons, dimensions, origins, label, place } = ensemble;
  const points = pointCount(ensemble);
  const outputs = total(origins, ({ size }) => size);
  const bytes = mostBytes({ neurons, dimensions, points, outputs });
  if (bytes <= 0.98 * MOST_BYTES) return;
  reject(
    place,
    `solving the decoders of ${label} needs about ${byteSize(bytes)}, and WASM can address 4 GiB, which is the limit`,
    `the room goes to ${count(neurons, "neuron")} at ${count(points, "point")}: use fewer of either, or split it into an array with "length"`,
  );
}
