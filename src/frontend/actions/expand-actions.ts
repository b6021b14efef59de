/** The step `expand-actions`: adds a network for each entry of `actions`, each rule, and each connection with a `value`. */

import { Rejection, type Source, within } from "../../support/diagnostics/problems.ts";
import { Cursor, Layers } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import type { Namespace } from "../names.ts";
import { eachEntry, IMPLEMENTATION, type Network } from "../readers/networks/networks.ts";
import { numberOr } from "../readers/values.ts";
import { type Circuit, freeName, ruleCircuit, SELECTION_PARTS, selectionCircuit, valueCircuit } from "./circuits.ts";
import { RuleReader, readRuleNames } from "./read-rules.ts";

/** Flattens a generated network into `outer`, and reads its objects. Returns the network itself. */
export type Attach = (body: Cursor<Spec.Network>, names: Namespace, outer: Network) => Network;

const hasValue = (connection: unknown): boolean =>
  typeof connection === "object" && connection !== null && "value" in connection && connection.value !== undefined;

export const hasRouting = ({ body }: Network): boolean =>
  body.has("actions") || (Array.isArray(body.value.connections) && body.value.connections.some(hasValue));

const radiusOf = (cursor: Cursor<Spec.Scalar> | undefined): number => numberOr(cursor, 1, { above: 0 });

export class ActionExpander {
  /** Each generated network's connections, as further ones of the network that has the rule. */
  readonly wiring: Network[] = [];
  private readonly values = new Map<string, Layers<Spec.Connection>>();

  constructor(private readonly attach: Attach) {}

  expand(networks: readonly Network[]): void {
    const byPrefix = new Map(networks.map((network) => [network.names.prefix, network]));
    const owners = networks.filter(hasRouting);
    // Every selection comes first, since any rule or value may read its output.
    const pending = owners.map((owner) => this.selections(owner));
    owners.forEach((owner, k) => {
      const reader = new RuleReader(owner, byPrefix);
      for (const addRules of pending[k]) addRules(reader);
      const { problems } = owner.body.scope;
      const list = problems.attempt(() => owner.body.get("connections"));
      list?.value.forEach((connection, index) => {
        if (hasValue(connection)) problems.attempt(() => this.value(owner, list.item(index), reader));
      });
    });
  }

  /** A connection as it is to be read. One with a `value` starts at the output of the network that computes that. */
  connection({ names, defaults }: Network, own: Cursor<Spec.Connection>): Layers<Spec.Connection> {
    if (!own.has("value")) return new Layers(own, defaults.connection);
    const expanded = this.values.get(`${names.prefix}${own.key}`);
    if (!expanded) throw new Rejection();
    return expanded;
  }

  /** @param at What the user wrote, where every message about the circuit then points. */
  private add(
    circuit: Circuit,
    names: Namespace,
    outer: Network,
    owner: Network,
    at: Cursor<unknown>,
    radius?: number,
  ) {
    const source: Source = { ...at.source, generated: { place: at.place, radius } };
    const bodyOf = (value: Spec.Network) => new Cursor(value, { ...at.scope, source }, at.parent, at.key);
    const connection = owner.defaults.connection.map((layer) => layer.only(IMPLEMENTATION.connection));
    const body = bodyOf({ connections: circuit.connections });
    const network = this.attach(bodyOf(circuit.network), names, outer);
    this.wiring.push({ ...owner, body, defaults: { ensemble: [], connection } });
    return network;
  }

  /** Returns a function for each entry, which adds its rules. */
  private selections(owner: Network): ((reader: RuleReader) => void)[] {
    const pending: ((reader: RuleReader) => void)[] = [];
    const { problems } = owner.body.scope;
    eachEntry(owner, "actions", (name, entry, map) => {
      const names = owner.names.declareNetwork(name, within(map.place, name));
      // The flag stays set if a rule cannot be read.
      names.incomplete = true;
      const cursor = entry();
      const rules = readRuleNames(cursor, SELECTION_PARTS);
      const radius = radiusOf(cursor.get("radius"));
      const selection = this.add(selectionCircuit(name, rules.length), names, owner, owner, cursor);
      for (const port of ["utilities", "output"]) names.registry.columns.set(names.prefix + port, rules);
      const written = cursor.need("rules");
      const mode = owner.defaults.ensemble.find((layer) => layer.has("mode"))?.get("mode")?.value;
      pending.push((reader) => {
        const added = rules.map((rule, index) =>
          problems.attempt(() => {
            const at = written.need(rule);
            const circuit = ruleCircuit(name, index, reader.rule(rule, at), radius, mode);
            return this.add(circuit, names.declareNetwork(rule, at.place), selection, owner, at, radius);
          }),
        );
        names.incomplete = added.includes(undefined);
      });
    });
    return pending;
  }

  private value(owner: Network, own: Cursor<Spec.Connection>, reader: RuleReader): void {
    const { names, defaults } = owner;
    const route = reader.connection(new Layers(own, defaults.connection));
    const radius = radiusOf(own.get("radius"));
    const name = freeName(`${own.get("name")?.value ?? route.written}_value`, (each) => names.has(each));
    const at = own.need("value");
    this.add(valueCircuit(name, route, radius), names.declareNetwork(name, at.place), owner, owner, at, radius);
    const ends = new Cursor<Spec.Connection>(
      { pre: `${name}.output`, post: route.target },
      own.scope,
      own.parent,
      own.key,
    );
    const rest = own.only(own.keys().filter((key) => !["value", "radius", "post"].includes(key)));
    this.values.set(`${names.prefix}${own.key}`, new Layers(rest, [ends, ...defaults.connection]));
  }
}
