import type { Port } from "../../ir/model/connection.ts";
import { mapEnsembles, statePorts } from "../../ir/model/ports.ts";
import type { ParsedSpec } from "./editable-spec.ts";

/** Keys to skip: an ensemble's size and radius, and where a thing is written. */
const IGNORED = new Set(["place", "neurons", "radius"]);

function deepEqual(a: unknown, b: unknown, seen: Map<unknown, unknown>): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  // Expressions share their subtrees.
  if (seen.get(a) === b) return true;
  seen.set(a, b);
  if (Symbol.iterator in a && Symbol.iterator in b) {
    const [first, second] = [a, b].map((each) => [...(each as Iterable<unknown>)]);
    return first.length === second.length && first.every((item, k) => deepEqual(item, second[k], seen));
  }
  return [...new Set([...Object.keys(a), ...Object.keys(b)])].every(
    (key) => IGNORED.has(key) || deepEqual(Reflect.get(a, key), Reflect.get(b, key), seen),
  );
}

/** The parts of a spec that do not have an element for each neuron. */
function sizeIndependentParts({ model: { header, objects, connections }, checks }: ParsedSpec): unknown {
  const perNeuron = ({ object, port }: Port): boolean => {
    const found = objects.get(object);
    return found?.kind === "ensemble" && statePorts(found).includes(port);
  };
  return [
    header,
    checks,
    [...objects.values()].map((object) => {
      if (object.kind === "probe") return object.every;
      return object.kind === "ensemble" && typeof object.points === "number" ? { ...object, points: 0 } : object;
    }),
    connections.map((each) => {
      const ends = [each.post, each.declared?.source, ...each.terms.map(({ source }) => source)];
      return ends.some((port) => port && perNeuron(port)) ? each.synapse : each;
    }),
  ];
}

/** Whether two specs differ in nothing but their ensembles' neurons and radii. */
export const sameButSize = (a: ParsedSpec, b: ParsedSpec): boolean =>
  deepEqual(sizeIndependentParts(a), sizeIndependentParts(b), new Map());

const withoutChoices = (spec: ParsedSpec): ParsedSpec => ({
  ...spec,
  model: mapEnsembles(spec.model, (ensemble) => ({
    ...ensemble,
    auto: undefined,
    origins: ensemble.origins.map((origin) => ({ ...origin, noise: 0 })),
  })),
});

/** Like `sameButSize`, but `tuning` and `decoder_noise` may differ too. */
export const sameButChoices = (a: ParsedSpec, b: ParsedSpec): boolean =>
  sameButSize(withoutChoices(a), withoutChoices(b));
