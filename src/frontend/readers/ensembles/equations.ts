/** Reads the differential equations that users write, for a neuron or for short-term plasticity. */

import type { Distribution } from "../../../ir/distribution.ts";
import { type Expr, variable } from "../../../ir/expr/expr.ts";
import { CURRENT, INPUT, NEURONS, SPIKES } from "../../../ir/model/connection.ts";
import type { Plasticity } from "../../../ir/model/model.ts";
import { type NeuronModel, USER_PREFIX } from "../../../ir/model/neuron.ts";
import { carriesOf } from "../../../nef/accumulate.ts";
import { subSteps } from "../../../nef/neurons/neuron-type.ts";
import { eulerStep, odeDynamics, slowStates } from "../../../nef/neurons/ode.ts";
import { measuredBehaviour } from "../../../nef/neurons/rate-table.ts";
import { mapValues } from "../../../support/collections.ts";
import { Rejection, reject, within } from "../../../support/diagnostics/problems.ts";
import { suggest } from "../../../support/diagnostics/suggest.ts";
import type { Cursor } from "../../cursor.ts";
import { isIdentifier } from "../../expression/syntax.ts";
import type * as Spec from "../../generated/spec.ts";
import { numberOr, readDistribution, readNumbers, readSingleExpression } from "../values.ts";

type Written = Cursor<Pick<Spec.Plasticity, "state" | "params" | "derivatives">>;

/** Variables get a prefix, which keeps users' names apart from each other's and from the compiler's. */
class System {
  readonly states: Record<string, Distribution>;
  readonly parameters: Record<string, Distribution>;
  readonly derivatives: Record<string, Expr>;
  readonly observables: Record<string, Expr>;
  private readonly variables: Map<string, readonly Expr[]>;

  constructor(
    cursor: Written,
    private readonly prefix: string,
    [inputName, input]: [string, Expr],
  ) {
    this.variables = new Map([[inputName, [input]]]);
    const state = cursor.need("state", "give each state's name and first value, as in state: {v: 0}");
    if (state.keys().length === 0) state.reject("there is no state", "give at least one, as in {v: 0}");
    this.states = this.declare(state);
    this.parameters = this.declare(cursor.get("params"));
    this.observables = Object.fromEntries(state.keys().map((name) => [name, variable(prefix + name)]));
    const derivatives = cursor.need("derivatives", "give each state's rate of change per second");
    const missing = state.keys().find((name) => !derivatives.has(name));
    this.derivatives = this.byState(derivatives);
    if (missing !== undefined)
      derivatives.reject(`the state "${missing}" has no derivative`, "give one, even if it is 0", "key");
  }

  private declare(map: Cursor<Record<string, Spec.Distribution>> | undefined): Record<string, Distribution> {
    const entries = (map?.keys() ?? []).map((name) => {
      const at = (map as Cursor<Record<string, Spec.Distribution>>).need(name);
      if (!isIdentifier(name))
        at.reject(`an expression cannot use the name "${name}"`, 'use only letters, digits and "_"', "key");
      if (this.variables.has(name)) at.reject(`the name "${name}" is taken here`, "rename it", "key");
      this.variables.set(name, [variable(this.prefix + name)]);
      return [this.prefix + name, readDistribution(at)];
    });
    return Object.fromEntries(entries);
  }

  /** The derivatives, keyed by the states' names in the spec. */
  namedDerivatives(): Record<string, Expr> {
    return mapValues(this.observables, (_, name) => this.derivatives[this.prefix + name]);
  }

  expression(cursor: Cursor<Spec.Scalar>): Expr {
    return readSingleExpression(cursor, { variables: this.variables, shadows: true });
  }

  /** A map from states to expressions. */
  byState(map: Cursor<Record<string, Spec.Scalar>> | undefined): Record<string, Expr> {
    const entries = map?.keys().map((name) =>
      map.scope.problems.attempt(() => {
        if (Object.hasOwn(this.observables, name))
          return [this.prefix + name, this.expression(map.need(name))] as const;
        map.requireKnownKeys();
        const hint = suggest(name, Object.keys(this.observables), "states");
        return reject(within(map.place, name), `unknown state "${name}"`, hint, "key");
      }),
    );
    if (entries?.includes(undefined)) throw new Rejection();
    return Object.fromEntries(entries?.filter((entry) => entry !== undefined) ?? []);
  }
}

export const ODE_KEYS = [
  "state",
  "derivatives",
  "spike",
  "reset",
  "params",
  "min_interval",
  "max_step",
  "integrator",
  "current_range",
  "transient",
];
const ODE_MAX_STEP = 0.0001;
/** The smallest `max_step`. With more sub-steps in each step, a run would never finish. */
export const leastMaxStep = (dt: number): number => dt / 100_000;

function readCurrentRange(cursor: Cursor<Spec.Scalars>): [number, number] {
  const [low, high, ...more] = readNumbers(cursor);
  return low < high && more.length === 0
    ? [low, high]
    : cursor.reject("current_range must be [low, high]", "give two currents, the lower first");
}

export function readOde(cursor: Cursor<Spec.Neuron>, dt: number): NeuronModel {
  const system = new System(cursor as Written, USER_PREFIX, ["J", variable("J")]);
  const state = cursor.need("state");
  for (const name of [NEURONS, SPIKES, CURRENT, INPUT])
    state
      .get(name)
      ?.reject(`a state cannot be called "${name}", which probes use for something else`, "rename it", "key");
  const given = cursor.get("current_range");
  const { maxStep, transient, range, ...rest } = cursor.scope.problems.all({
    spike: () => system.expression(cursor.need("spike", "give the condition that makes a spike, as in spike: v > 1")),
    reset: () => system.byState(cursor.get("reset")),
    minInterval: () => numberOr(cursor.get("min_interval"), 0, { atLeast: 0 }),
    integrator: () => cursor.get("integrator")?.value ?? "rk4",
    maxStep: () => numberOr(cursor.get("max_step"), ODE_MAX_STEP, { atLeast: leastMaxStep(dt) }),
    transient: () => numberOr(cursor.get("transient"), 0.5, { atLeast: 0, atMost: 1000 }),
    range: () => given && readCurrentRange(given),
  });
  const { states: initial, derivatives, observables } = system;
  const slow = slowStates(derivatives, system.parameters, dt / subSteps(dt, maxStep));
  const dynamics = odeDynamics({ initial, derivatives, slow, observables, ...rest }, dt, maxStep);
  return {
    type: "ode",
    parameters: mapValues(system.parameters, (distribution) => ({ distribution, limits: {} })),
    ...measuredBehaviour({ ...dynamics, derivatives: system.namedDerivatives() }, { transient, range }),
  };
}

const PLASTICITY_MAX_STEP = 0.001;

/** Reads `stp`. Its states advance by Euler's method, before `output` scales the decoders. */
export function readPlasticity(cursor: Cursor<Spec.Plasticity>, origin: string, dt: number): Plasticity {
  const system = new System(cursor, `${origin}.`, ["a", variable("activity")]);
  const factor = system.expression(cursor.need("output", "give the expression that scales each neuron's decoder"));
  if (PLASTICITY_MAX_STEP < leastMaxStep(dt))
    cursor.reject(
      `stp takes sub-steps of ${PLASTICITY_MAX_STEP} s, and a step of this dt would never finish`,
      "use a smaller dt; it is in seconds",
    );
  const repeat = subSteps(dt, PLASTICITY_MAX_STEP);
  const { states, parameters, derivatives, observables } = system;
  const slow = slowStates(derivatives, parameters, dt / repeat);
  return {
    origin,
    states: { ...states, ...carriesOf(slow) },
    parameters,
    observables,
    factor,
    step: [{ repeat, assign: eulerStep(derivatives, slow, dt / repeat) }],
  };
}
