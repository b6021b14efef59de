/**
 * Derives the neurons of rules and values, as networks in the spec's own terms. Selection follows Stewart, Choo and
 * Eliasmith (2010): a basal ganglia and a thalamus pick a rule, and the channels of all others are inhibited.
 */

import { range } from "../../ir/matrix.ts";
import { cached } from "../../support/collections.ts";
import type * as Spec from "../generated/spec.ts";
import type { ActionRule, Nonlinear, Route, SignalOperand, SignalSum } from "./routing.ts";
import { broadcast, isConstant, magnitudeOf, picked, scaled } from "./sums.ts";

/** Synapses, in seconds. */
const EXCITATORY = 0.005;
const INHIBITORY = 0.008;
/** A rule reaches its targets through a slower one, so that a state outlasts the change from one rule to the next. */
const SUSTAINED = 0.02;
/** A closed gate lowers what a channel's neurons receive by this many radii, which silences them for up to one fewer. */
const INHIBITION = -4;

/** The largest element of a vector of length 1: 3.5 SDs of a random one. */
const elementRange = (size: number): number => Math.min(1, 3.5 / Math.sqrt(size));

/** In radii: how far a part may be driven without a warning. */
const HEADROOM = 2;

/** A radius that fits typical elements may now and then be passed. One that fits the whole length may not. */
const headroomFor = (size: number, typical: number): number => (elementRange(size) < 1 ? typical : 1);

/** Every ensemble that is generated, and the standard parts that hold the others. */
const PARTS = {
  basalGanglia: (actions: number) => ({ use: "std/basal_ganglia", with: { actions, N: 90 } }),
  thalamus: (actions: number) => ({ use: "std/thalamus", with: { actions } }),
  /** The thalamus gives its winner 0.65 for a utility of 0.3, and more for a larger one. This makes 1 of all those. */
  winners: (actions: number) => ({
    neurons: 50,
    length: actions,
    encoders: [[1]],
    intercept: [0.3, 0.7],
    origins: { out: { function: "clamp((x - 0.3)/0.3, 0, 1)" } },
  }),
  /** It represents 1 less its rule's output, and is silent while that rule acts. */
  gate: { neurons: 40, encoders: [[1]], intercept: [0.3, 1], headroom: HEADROOM },
  channel: (size: number, length: number) => ({
    neurons: 50,
    length: size,
    radius: length * elementRange(size),
    headroom: headroomFor(size, 3),
  }),
  bind: (D: number, radius: number) => ({ use: "std/circular_convolution", with: { D, radius } }),
  dot: (D: number, radius: number) => ({ use: "std/compare", with: { D, radius } }),
  product: (D: number, radius: number) => ({ use: "std/product", with: { D, radius } }),
} satisfies Record<string, Spec.Ensemble | ((...sizes: number[]) => Spec.Ensemble | Spec.Network)>;

/** A gate needs neurons to inhibit, so a channel has the nearest mode to the default that has some. */
const GATEABLE = { spike: "spike", express: "spike", rate: "rate", direct: "rate" } as const;

/** A generated network, and its connections, whose paths start in the network around it. */
export interface Circuit {
  readonly network: Spec.Network;
  readonly connections: Spec.Connection[];
}

/** `wanted` as a name, with a number added if it is taken. */
export function freeName(wanted: string, isTaken: (name: string) => boolean): string {
  const stem = wanted.replaceAll(".", "_");
  let name = stem;
  for (let k = 2; isTaken(name); k++) name = `${stem}${k}`;
  return name;
}

type Destination = Pick<Spec.Connection, "post" | "index_post" | "synapse">;

class CircuitBuilder {
  private readonly parts: Required<Pick<Spec.Network, "nodes" | "ensembles" | "networks">> = {
    nodes: {},
    ensembles: {},
    networks: {},
  };
  private readonly outputs = new Map<SignalOperand, string>();
  private one?: string;
  readonly connections: Spec.Connection[] = [];

  /**
   * @param radius A factor on the range of each part.
   * @param headroom That of the parts that have none of their own. It grows to suit the multipliers.
   */
  constructor(
    private readonly path: string,
    private readonly radius: number,
    private headroom = 1,
  ) {}

  /** Returns the part's path. */
  add<K extends keyof CircuitBuilder["parts"]>(
    section: K,
    wanted: string,
    part: CircuitBuilder["parts"][K][string],
  ): string {
    const name = freeName(wanted, (each) => Object.values(this.parts).some((map) => Object.hasOwn(map, each)));
    Object.assign(this.parts[section], { [name]: part });
    return `${this.path}.${name}`;
  }

  /** @param unit A scalar that scales the sum's constant. By default, 1. */
  send({ summands, constant }: SignalSum, to: Destination, unit?: Pick<Spec.Connection, "pre" | "index_pre">): void {
    for (const { operand, gain, pick, matrix } of summands) {
      const transform =
        matrix &&
        range(matrix.rows).map((i) => [...matrix.values.subarray(i * matrix.columns, (i + 1) * matrix.columns)]);
      const factors = transform?.flat().length === 1 ? { weight: gain * transform[0][0] } : { weight: gain, transform };
      this.connections.push({ pre: this.outputOf(operand), index_pre: pick && [...pick], ...factors, ...to });
    }
    if (constant.every((value) => value === 0)) return;
    if (!unit) this.one ??= this.add("nodes", "one", { function: 1 });
    const transform = constant.length === 1 ? constant[0] : [...constant];
    this.connections.push({ ...(unit ?? { pre: this.one }), transform, ...to });
  }

  channel({ written, target, value }: Route, mode: Spec.Ensemble["mode"]): string {
    const channel = this.add("ensembles", `to_${written}`, {
      ...PARTS.channel(value.size, this.radius * magnitudeOf(value)),
      mode: GATEABLE[mode ?? "spike"],
    });
    this.send(value, { post: channel, synapse: EXCITATORY });
    this.connections.push({ pre: channel, post: target, synapse: SUSTAINED });
    // Element 0 of a * ~b is dot(a, b), which may hold the whole length. So it passes scaled down to the others' range.
    const share = elementRange(value.size);
    if (share < 1 && value.summands.some(({ operand }) => operand.kind === "bind")) {
      this.send(scaled(picked(value, [0]), share - 1), { post: channel, index_post: 0, synapse: EXCITATORY });
      const first = { index_pre: 0, index_post: 0, weight: 1 / share - 1 };
      this.connections.push({ pre: channel, post: target, ...first, synapse: SUSTAINED });
    }
    return channel;
  }

  done(description: string): Circuit {
    const defaults = { inherit: "implementation", ensemble: { tuning: "auto", headroom: this.headroom } } as const;
    return { network: { description, defaults, ...this.parts }, connections: this.connections };
  }

  private outputOf(operand: SignalOperand): string {
    return operand.kind === "object" ? operand.path : cached(this.outputs, operand, () => this.multiplier(operand));
  }

  /** Each kind is bilinear, so one side is scaled up and the other down until both have the same range. */
  private multiplier({ kind, a, b }: Nonlinear): string {
    const left = magnitudeOf(a);
    const right = magnitudeOf(b) * (kind === "product" ? elementRange(b.size) : 1);
    this.headroom = Math.max(this.headroom, kind === "product" ? headroomFor(b.size, HEADROOM) : HEADROOM);
    const common = Math.sqrt(left * right);
    const part = this.add("networks", kind, PARTS[kind](b.size, this.radius * common));
    this.send(scaled(broadcast(a, b.size), common / left), { post: `${part}.a`, synapse: EXCITATORY });
    this.send(scaled(b, common / right), { post: `${part}.b`, synapse: EXCITATORY });
    return `${part}.output`;
  }
}

/** The names that `selectionCircuit` takes. */
export const SELECTION_PARTS = ["utilities", "basal_ganglia", "thalamus", "winners", "output"] as const;

/** From `utilities` to an `output` that is 1 for the largest of them, and 0 for the others. */
export function selectionCircuit(path: string, actions: number): Circuit {
  const builder = new CircuitBuilder(path, 1, HEADROOM);
  const utilities = builder.add("nodes", "utilities", { dimensions: actions });
  const basalGanglia = builder.add("networks", "basal_ganglia", PARTS.basalGanglia(actions));
  const thalamus = builder.add("networks", "thalamus", PARTS.thalamus(actions));
  const winners = builder.add("ensembles", "winners", PARTS.winners(actions));
  const output = builder.add("nodes", "output", { dimensions: actions });
  builder.connections.push(
    { pre: utilities, post: `${basalGanglia}.input`, synapse: "none" },
    { pre: `${basalGanglia}.output`, post: `${thalamus}.input`, synapse: INHIBITORY },
    { pre: `${thalamus}.output`, post: winners, synapse: EXCITATORY },
    { pre: `${winners}.out`, post: output, synapse: "none" },
  );
  return builder.done("Selects the rule whose utility is largest.");
}

/**
 * A constant is the rule's output times a transform. Any other value passes through a channel, which the gate inhibits.
 * @param mode That of the network's `defaults`.
 */
export function ruleCircuit(
  selection: string,
  index: number,
  rule: ActionRule,
  radius: number,
  mode: Spec.Ensemble["mode"],
): Circuit {
  const builder = new CircuitBuilder(`${selection}.${rule.name}`, radius);
  const chosen = { pre: `${selection}.output`, index_pre: index };
  builder.send(rule.utility, { post: `${selection}.utilities`, index_post: index, synapse: EXCITATORY });
  for (const { value, target } of rule.effects)
    if (isConstant(value)) builder.send(value, { post: target, synapse: SUSTAINED }, chosen);
  const routed = rule.effects.filter(({ value }) => !isConstant(value));
  if (routed.length > 0) {
    const gate = builder.add("ensembles", "gate", PARTS.gate);
    builder.connections.push({ ...chosen, post: gate, bias: -1, weight: -1, synapse: EXCITATORY });
    for (const effect of routed) {
      const channel = builder.channel(effect, mode);
      builder.connections.push({ pre: gate, post: `${channel}.neurons`, weight: INHIBITION, synapse: INHIBITORY });
    }
  }
  return builder.done(`The parts of the rule "${rule.name}".`);
}

/** Its `output` is the value. */
export function valueCircuit(path: string, { value, written }: Route, radius: number): Circuit {
  const builder = new CircuitBuilder(path, radius);
  builder.send(value, { post: builder.add("nodes", "output", { dimensions: value.size }), synapse: "none" });
  return builder.done(`Computes a value for "${written}".`);
}
