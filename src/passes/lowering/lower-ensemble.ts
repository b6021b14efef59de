import { cached } from "../../ir/collections.ts";
import { add, type Expr, mul, variable } from "../../ir/expr.ts";
import { CURRENT, type Dynamics, type Ensemble, INPUT, NEURONS, SPIKES, VALUE } from "../../ir/model.ts";
import { ENCODED } from "../../ir/plan.ts";
import { dynamicsOf, portOf, statePorts } from "../../ir/ports.ts";
import { invariant } from "../../ir/problems.ts";
import { type Kernel, makeKernel } from "./kernel.ts";
import { type Wiring, wholeWire } from "./wiring.ts";

const [J, output, bias, gain, drive] = ["J", "output", "bias", "gain", "drive"].map(variable);

/** What turns a neuron's output into hertz. A spike is an impulse of height 1 / dt. */
const hertzPerOutput = (dynamics: Dynamics, dt: number): number => (dynamics.output === "spikes" ? 1 / dt : 1);

function populationKernel(ensemble: Ensemble, dt: number, driven: boolean, recorded: readonly string[]): Kernel {
  const dynamics = dynamicsOf(ensemble);
  const observables: Record<string, Expr> = {
    ...dynamics.observables,
    [NEURONS]: mul(output, hertzPerOutput(dynamics, dt)),
    [SPIKES]: dynamics.output === "spikes" ? output : mul(output, dt),
    [CURRENT]: J,
  };
  // The encoders are scaled by gain / radius beforehand.
  const current = add(add(bias, variable(ENCODED)), driven ? mul(gain, drive) : 0);
  const record = Object.fromEntries(recorded.map((port, k) => [`y${k}`, observables[port]]));
  const parameters = ["bias", "gain", ...Object.keys(ensemble.neuron.parameters)];
  return makeKernel([{ assign: { J: current } }, ...dynamics.step, { assign: record }], parameters);
}

const kernels = new WeakMap<Dynamics, Map<string, Kernel>>();

/** Weights stay factored: a population encodes and decodes, and connections carry only the decoded values. */
export function lowerEnsemble(ensemble: Ensemble, wiring: Wiring): void {
  const { path, neurons, dimensions, radius, members } = ensemble;
  const { dt } = wiring.model.header;
  const dynamics = dynamicsOf(ensemble);
  const input = wiring.input(ensemble, VALUE, wiring.output(portOf(path, INPUT)));
  const drives = wiring.isDriven(ensemble, NEURONS) ? [wiring.input(ensemble, NEURONS)] : [];
  const recorded = statePorts(ensemble).filter((port) => wiring.isRead(ensemble, port));
  const stores = recorded.map((port, k) => wholeWire(`y${k}`, wiring.output(portOf(path, port))));
  const origins = ensemble.origins.map(({ name, size, decoders }) => {
    invariant(decoders, "an origin was not solved");
    return {
      name: "output",
      wire: wiring.output(portOf(path, name)),
      size,
      decoders,
      scale: hertzPerOutput(dynamics, dt),
    };
  });
  const known = cached(kernels, dynamics, () => new Map());
  wiring.tasks.push({
    kind: "population",
    kernel: cached(known, `${drives.length} ${recorded}`, () =>
      populationKernel(ensemble, dt, drives.length > 0, recorded),
    ),
    members,
    neurons,
    dimensions,
    radius,
    input: input.wire,
    shared: [],
    states: dynamics.states,
    origins,
    sums: [input, ...drives],
    loads: drives.map(({ wire }) => wholeWire("drive", wire)),
    stores,
    outputs: [...origins, ...stores].map(({ wire }) => wire),
  });
}
