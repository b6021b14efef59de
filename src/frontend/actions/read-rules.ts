/** Reads action rules and the values of connections, with their names resolved and their sizes checked. */

import { NEURONS, VALUE } from "../../ir/model/connection.ts";
import { cached } from "../../support/collections.ts";
import { count } from "../../support/diagnostics/format.ts";
import { Rejection, reject, within } from "../../support/diagnostics/problems.ts";
import { Cursor, type Layers } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import type { Network } from "../readers/networks/networks.ts";
import { readValue } from "./read-value.ts";
import type { ActionRule, Route, SignalOperand, SignalSum } from "./routing.ts";
import { broadcast, isConstant } from "./sums.ts";

/** With one of these keys, a connection's value need not have the size of its target. */
const RESIZING = ["function", "transform", "weight", "index_pre", "index_post", "members", "modulatory"] as const;

export class RuleReader {
  private readonly operands = new Map<string, SignalOperand>();

  /** @param networks Every network of the spec, by its path and a dot. */
  constructor(
    private readonly network: Network,
    private readonly networks: ReadonlyMap<string, Network>,
  ) {}

  rule(name: string, cursor: Cursor<Spec.ActionRule>): ActionRule {
    const { problems } = cursor.scope;
    const read = problems.all({
      utility: () => this.utility(cursor.need("if", 'say when the rule acts, as in if: "dot(vision, A)"')),
      effects: () => {
        const then = cursor.get("then");
        const effects = (then?.keys() ?? []).map((key) => problems.attempt(() => then && this.effect(then, key)));
        if (!effects.every((effect) => effect !== undefined)) throw new Rejection();
        return effects;
      },
    });
    return { name, place: cursor.place, ...read };
  }

  connection(spec: Layers<Spec.Connection>): Route {
    spec.own.forbid(["pre"], 'cannot go with "value"');
    const post = spec.need("post", "say where the value goes");
    return this.route(spec.own.need("value"), post, spec.layerWith(...RESIZING) === undefined);
  }

  private value(cursor: Cursor<Spec.Scalar>): SignalSum {
    return readValue(cursor, this.network.names, (path) => cached(this.operands, path.value, () => this.operand(path)));
  }

  private utility(cursor: Cursor<Spec.Scalar>): SignalSum {
    const utility = this.value(cursor);
    if (utility.size === 1) return utility;
    return cursor.reject(
      `"if" must be one number, but this has ${count(utility.size, "dimension")}`,
      'compare it with a vector, as in "dot(vision, A)"',
    );
  }

  private effect(then: Cursor<Record<string, Spec.Scalar>>, key: string): Route {
    const target = new Cursor(key, then.scope, then, key);
    try {
      this.target(target);
    } catch (error) {
      throw error instanceof Rejection && error.problem ? new Rejection({ ...error.problem, point: "key" }) : error;
    }
    return this.route(then.need(key), target, true);
  }

  private route(cursor: Cursor<Spec.Scalar>, post: Cursor<string>, mustFit: boolean): Route {
    const { to, value } = cursor.scope.problems.all({ to: () => this.target(post), value: () => this.value(cursor) });
    const route = { written: post.value, target: to.path, value };
    // A connection spreads one value over all neurons by itself.
    if (!mustFit || value.size === to.size || (value.size === 1 && to.isNeurons)) return route;
    if (value.size === 1 && isConstant(value)) return { ...route, value: broadcast(value, to.size) };
    return cursor.reject(
      `the sizes disagree: this has ${count(value.size, "dimension")}, but "${post.value}" has ${to.size}`,
      value.size === 1
        ? "multiply it by a vector of that size"
        : "use states and vocabularies of one size here, or translate it with a matrix, as in M @ a",
    );
  }

  /** A network stands for its `output` when it is read, and for its `input` when it is written. */
  private portOf(cursor: Cursor<string>, port: "input" | "output"): Cursor<string> {
    const { names } = this.network;
    const found = names.find(cursor.value, cursor.place);
    const inner = found.kind === "a network" ? names.networkAt(found.path) : undefined;
    if (!inner) return cursor;
    if (!inner.has(port) && !inner.incomplete) {
      const parts = inner.all().map((name) => `${cursor.value}.${name}`);
      cursor.reject(
        `the network "${cursor.value}" has no ${port}`,
        `name a part of it: ${parts.slice(0, 12).join(", ")}`,
      );
    }
    return new Cursor(`${cursor.value}.${port}`, cursor.scope, cursor.parent, cursor.key);
  }

  private target(cursor: Cursor<string>): { path: string; size: number; isNeurons: boolean } {
    const { names } = this.network;
    const path = this.portOf(cursor, "input");
    if (names.find(path.value, path.place).kind === "an input")
      cursor.reject(
        `"${cursor.value}" is an input, so nothing can be written to it`,
        "an input depends on time alone; write to a std/state, an ensemble or a node",
      );
    const { size, port } = names.target(path);
    return { path: path.value, size, isNeurons: port.port === NEURONS };
  }

  private operand(cursor: Cursor<string>): SignalOperand {
    const path = this.portOf(cursor, "output");
    const { object, port, size } = this.network.names.source(path);
    const known = { kind: "object", path: path.value, size } as const;
    if (object.kind === "ensemble" && port.port === VALUE) {
      const radius = object.radius.reduce((a, b) => Math.max(a, b));
      // The members of an array may each hold a small part of a unit vector.
      return { ...known, magnitude: object.length > 1 ? Math.max(1, radius) : radius };
    }
    const params = this.networks.get(object.path.replace(/[^.]*$/, ""))?.body.scope.params;
    const [declared] = (params?.has("output_length") && params.get("output_length")?.items) || [];
    return { ...known, magnitude: declared?.op === "const" && declared.value > 0 ? declared.value : 1 };
  }
}

/** The names of an entry's rules, which may not be those of the parts that lie beside them. */
export function readRuleNames(cursor: Cursor<Spec.Actions>, taken: readonly string[]): string[] {
  const rules = cursor.need("rules", "list them by name, as in rules: { rest: { if: 0.4 } }");
  const names = rules.keys();
  if (names.length === 0) rules.reject("there are no rules", "give at least one, as in rest: { if: 0.4 }");
  for (const name of names)
    if (taken.includes(name))
      reject(
        within(rules.place, name),
        `a rule cannot be called "${name}", which is a part of its actions`,
        "rename it",
        "key",
      );
  return names;
}
