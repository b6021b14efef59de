/**
 * V8 runs code several times faster once it has seen it. The pipe starts while the script is still importing,
 * and spends that time on a small model of the usual kind, through the same code as a real request.
 */

import { range } from "../../ir/matrix.ts";
import { Frames, HEAD_BYTES, KIND } from "./frames.ts";
import { serve } from "./serve.ts";
import { warmUpSolver } from "./solve.ts";
import { optimiseJavaScript } from "./tiering.ts";

const NEURONS = 64;
const ENSEMBLES = 6;
const ROUNDS = 8;
const SINGLE_STEPS = 200;

function smallModel(isLoop: boolean): { message: object; arrays: Float64Array[] } {
  const shapes = { column: [NEURONS], square: [NEURONS, 2], decoders: [2, NEURONS] };
  const names = range(ENSEMBLES).map((k) => `e${k}`);
  const ensemble = {
    neurons: NEURONS,
    dimensions: 2,
    neuron: { type: "lif", tau_rc: 0.02, tau_ref: 0.002, initial_voltage: { file: "column" } },
    encoders: { file: "square" },
    gain: { file: "column" },
    bias: { file: "column" },
    eval_points: 1,
    saturates: true,
    origins: { out: { decoders: { file: "decoders" } } },
  };
  const spec = {
    inputs: { python: { value: 0, dimensions: 2 }, level: { value: [0.5] } },
    ensembles: Object.fromEntries(names.map((name) => [name, ensemble])),
    nodes: { sent: { dimensions: 2 }, sum: { dimensions: 2 }, received: { dimensions: 2 } },
    connections: [
      { pre: "python", post: "sent", synapse: 0 },
      { pre: "sum", post: "received", synapse: 0.01 },
      { pre: "level", post: "e0.neurons", transform: range(NEURONS).map(() => [-1]), synapse: 0.005 },
      { pre: "e1.out", post: "e2", synapse: 0.005, name: "learned", learn: { rule: "pes", error: "sum" } },
      ...names.flatMap((name) => [
        { pre: "sent", post: name, index_pre: [0], index_post: [1], weight: 0.5, synapse: 0.005 },
        { pre: `${name}.out`, post: "sum", transform: [range(2), range(2)], synapse: 0 },
      ]),
    ],
    probes: { value: { target: "e0.out", synapse: 0.01 }, spikes: { target: "e0.neurons", synapse: 0 } },
  };
  const message = {
    type: "open",
    backend: "cpu",
    spec,
    arrays: Object.entries(shapes),
    encoders: {},
    input: "python",
    outlets: isLoop ? ["received"] : [],
    ahead: isLoop ? ["received"] : [],
    probes: Object.keys(spec.probes),
  };
  const values = (shape: number[]) => new Float64Array(shape.reduce((a, b) => a * b)).map((_, k) => 1 / (k + 2));
  return { message, arrays: Object.values(shapes).map(values) };
}

function requestBytes(isLoop: boolean): Buffer {
  const parts: Buffer[] = [];
  const frames = new Frames({ read: () => 0, write: (bytes) => void parts.push(Buffer.from(bytes)) });
  const { message, arrays } = smallModel(isLoop);
  frames.send(message, arrays);
  for (const steps of [256, ...range(SINGLE_STEPS).fill(1)])
    frames.sendInPlace(new ArrayBuffer(HEAD_BYTES + 16 * steps), KIND.run, steps, 16 * steps);
  return Buffer.concat(parts);
}

/** Serves a small model's requests from memory, and gives the bytes of the answers. */
export async function rehearse(isLoop = false): Promise<Buffer> {
  const requests = requestBytes(isLoop);
  const answers: Buffer[] = [];
  let at = 0;
  await serve({
    read(into) {
      const length = requests.copy(into, 0, at);
      at += length;
      return length;
    },
    write: (bytes) => void answers.push(Buffer.from(bytes)),
  });
  return Buffer.concat(answers);
}

/** Stops as soon as `hasRequest` says that a request is waiting. */
export async function warmUp(hasRequest: () => boolean): Promise<void> {
  optimiseJavaScript(false);
  for (let round = 0; round < ROUNDS; round++) {
    for (const work of [warmUpSolver, () => rehearse(round === 2)]) {
      await new Promise(setImmediate);
      if (hasRequest()) return;
      await work();
    }
  }
}
