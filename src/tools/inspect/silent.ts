import { range } from "../../ir/matrix.ts";
import type { Ensemble, Member } from "../../ir/model/model.ts";
import { activitiesAt } from "../../nef/decoding/responses.ts";
import { evaluationPoints } from "../../nef/decoding/sampling.ts";
import { mapValues, total } from "../../support/collections.ts";

const POINTS_AT_ONCE = 64;

function withNeurons({ key, encoders, gain, bias, parameters }: Member, neurons: readonly number[]): Member {
  const dimensions = encoders.length / gain.length;
  const pick = (values: Float64Array): Float64Array => Float64Array.from(neurons, (n) => values[n]);
  return {
    key,
    encoders: Float64Array.from(neurons.flatMap((n) => [...encoders.subarray(n * dimensions, (n + 1) * dimensions)])),
    gain: pick(gain),
    bias: pick(bias),
    parameters: mapValues(parameters, (values) => (typeof values === "number" ? values : pick(values))),
  };
}

/** Most neurons fire at one of the first few points, and need not be tried at the rest. */
function countSilent(ensemble: Ensemble, member: Member): number {
  const points = evaluationPoints(ensemble, member);
  const stride = POINTS_AT_ONCE * ensemble.dimensions;
  let silent = member;
  for (let start = 0; start < points.length && silent.gain.length > 0; start += stride) {
    const neurons = silent.gain.length;
    const { values } = activitiesAt({ ...ensemble, neurons }, silent, points.subarray(start, start + stride));
    const fired = new Uint8Array(neurons);
    for (let k = 0; k < values.length; k++) if (values[k] !== 0) fired[k % neurons] = 1;
    const remaining = range(neurons).filter((n) => !fired[n]);
    silent = withNeurons(silent, remaining);
  }
  return silent.gain.length;
}

/** The fraction of the neurons that fire at none of the evaluation points, and so decode nothing. */
export const silentShare = (ensemble: Ensemble): number =>
  total(ensemble.members, (member) => countSilent(ensemble, member)) / (ensemble.length * ensemble.neurons);
