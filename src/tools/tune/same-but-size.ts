import type { Port } from "../../ir/model/connection.ts";
import { ensemblesOf, mapEnsembles, statePorts } from "../../ir/model/ports.ts";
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

/** The parts of a spec that do not have an element for each neuron of a `resized` ensemble. */
function sizeIndependentParts({ model, checks }: ParsedSpec, resized: ReadonlySet<string>): unknown {
  const { header, objects, connections } = model;
  const perNeuron = ({ object, port }: Port): boolean => {
    const found = objects.get(object);
    return resized.has(object) && found?.kind === "ensemble" && statePorts(found).includes(port);
  };
  return [
    header,
    checks,
    [...objects.values()].map((object) => {
      if (object.kind === "probe") return object.every;
      return object.kind === "ensemble" && typeof object.points === "number" ? { ...object, points: 0 } : object;
    }),
    connections.map((each) => {
      const { post, declared, terms, synapse } = each;
      // Weights from neurons may follow their number, as 1/N does. The drive that each neuron gets must not.
      if ([declared?.source, ...terms.map(({ source }) => source)].some((port) => port && perNeuron(port)))
        return synapse;
      return perNeuron(post) ? [synapse, terms.map(({ source, matrix }) => [source, new Set(matrix.values)])] : each;
    }),
  ];
}

/** Whether two specs differ in nothing but their ensembles' neurons and radii. */
export function sameButSize(a: ParsedSpec, b: ParsedSpec): boolean {
  const sizes = new Map(ensemblesOf(b.model).map(({ path, neurons }) => [path, neurons]));
  const resized = new Set(
    ensemblesOf(a.model).flatMap(({ path, neurons }) => (sizes.get(path) === neurons ? [] : [path])),
  );
  return deepEqual(sizeIndependentParts(a, resized), sizeIndependentParts(b, resized), new Map());
}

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
