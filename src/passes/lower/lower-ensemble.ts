import { INPUT, NEURONS, VALUE } from "../../ir/model/connection.ts";
import { distributionFor } from "../../ir/model/members.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { stateLabel } from "../../ir/model/names.ts";
import type { Dynamics, PerLane } from "../../ir/model/neuron.ts";
import { dynamicsOf, portOf, statePorts } from "../../ir/model/ports.ts";
import { drawPerNeuron, killedOf } from "../../nef/decoding/sampling.ts";
import { keyAt } from "../../nef/noise.ts";
import { cached, total } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { subKey } from "../../support/random-stream.ts";
import { decodedVariable, HEALTH, hertzPerOutput, isFragile, populationKernel } from "./population-kernel.ts";
import type { PopulationTask } from "./task-graph.ts";
import { type Wiring, wholeWire } from "./wiring.ts";

const NO_PARAMETERS = {};

/** A member's parameters for noise, for `kill` and for its origins' short-term plasticity. */
function extraParametersOf(ensemble: Ensemble, member: number): Record<string, PerLane> {
  const { neurons, noise, kill, origins, members, noiseKey } = ensemble;
  if (!noise && !kill && origins.every(({ plasticity }) => !plasticity)) return NO_PARAMETERS;
  const parameters: Record<string, PerLane> = {};
  if (noise) {
    const stream = subKey(noiseKey, `noise ${member}`);
    const keys = (which: number) => new Float64Array(neurons).map((_, n) => keyAt(stream, 2 * n + which));
    Object.assign(parameters, { noise: noise.amplitude, noise_key: keys(0), other_noise_key: keys(1) });
  }
  if (kill) parameters.killed = killedOf(ensemble, kill.which, member);
  for (const { plasticity } of origins) {
    for (const [name, each] of Object.entries(plasticity?.parameters ?? {}))
      parameters[name] = drawPerNeuron(distributionFor(each, member), members[member].key, name, neurons);
  }
  return parameters;
}

function decodings(ensemble: Ensemble, wiring: Wiring): PopulationTask["origins"] {
  const { path, origins, length, neurons, label } = ensemble;
  const decoded = origins.map((origin, k) => {
    const { name, size, decoders, source } = origin;
    invariant(decoders, "an origin was not solved");
    const scale = source ? 1 : hertzPerOutput(dynamicsOf(ensemble), wiring.model.header.dt);
    return { name: decodedVariable(origin, k), wire: wiring.output(portOf(path, name)), size, decoders, scale };
  });
  if (!isFragile(ensemble)) return decoded;
  // A diverged neuron would just fall silent. Decoding `HEALTH` turns its state into a non-finite slot, which is seen.
  const ones = new Array<Float64Array>(length).fill(new Float64Array(neurons).fill(1));
  return [
    { name: HEALTH, wire: wiring.wire(length, stateLabel(label)), size: 1, decoders: ones, scale: 1 },
    ...decoded,
  ];
}

const kernels = new WeakMap<Dynamics["step"], Map<string, ReturnType<typeof populationKernel>>>();

/** Weights stay factored: a population encodes and decodes, and connections carry only the decoded values. */
export function lowerEnsemble(ensemble: Ensemble, wiring: Wiring): void {
  const { path, neurons, length, radius, members, noise, kill } = ensemble;
  const dynamics = dynamicsOf(ensemble);
  const input = wiring.input(ensemble, VALUE, wiring.output(portOf(path, INPUT)));
  const own = {
    sum: input,
    radius,
    encoders: members.map(({ encoders }) => (ensemble.encodedOutside ? encoders.map(() => 0) : encoders)),
  };
  const inlets = [
    own,
    ...(ensemble.inlets ?? []).map(({ name, size, encoders }) => ({
      sum: wiring.input(ensemble, name),
      radius: new Array<number>(size).fill(1),
      encoders,
    })),
  ];
  const drives = wiring.isDriven(ensemble, NEURONS) ? [wiring.input(ensemble, NEURONS)] : [];
  const recorded = statePorts(ensemble).filter((port) => wiring.isRead(ensemble, port));
  const stores = recorded.map((port, k) => wholeWire(`y${k}`, wiring.output(portOf(path, port))));
  const extraParameters = members.map((_, member) => extraParametersOf(ensemble, member));
  const plain = ensemble.origins.every(({ source, plasticity }) => !source && !plasticity);
  const states = plain
    ? dynamics.states
    : Object.assign({}, dynamics.states, ...ensemble.origins.map(({ plasticity }) => plasticity?.states));

  const build = () => {
    const parameters = ["bias", "gain", ...Object.keys(members[0].parameters), ...Object.keys(extraParameters[0])];
    return populationKernel(ensemble, {
      dt: wiring.model.header.dt,
      driven: drives.length > 0,
      recorded,
      parameters,
      states: Object.keys(states),
    });
  };
  const key = `${drives.length} ${noise?.frequency} ${kill?.at} ${recorded}`;
  const shared = cached(kernels, dynamics.step, () => new Map());
  const { kernel, ofTime } = plain ? cached(shared, key, build) : build();
  const times = ofTime.map(([, expr]) => wiring.ofTime(expr, length));
  const origins = decodings(ensemble, wiring);
  wiring.tasks.push({
    kind: "population",
    path,
    kernel,
    members,
    extraParameters,
    neurons,
    dimensions: total(inlets, (inlet) => inlet.radius.length),
    inlets: inlets.map(({ sum, radius, encoders }) => ({ wire: sum.wire, radius, encoders })),
    shared: ofTime.map(([name], k) => wholeWire(name, times[k].wire)),
    states,
    shifts: dynamics.shifts,
    origins,
    sums: inlets.map(({ sum }) => sum).concat(drives, times),
    loads: drives.map(({ wire }) => wholeWire("drive", wire)),
    stores,
    outputs: [...origins, ...stores].map(({ wire }) => wire),
  });
}
