/**
 * Remembers decoders for a tool that builds one model in several ways. An origin's decoders do not depend on which
 * other origins are solved with it, so a tool that solves all of them first never factorises a member again.
 */

import type { Ensemble, Model, Origin } from "../../ir/model/model.ts";
import { ensemblesOf, mapEnsembles, portName, portOf } from "../../ir/model/ports.ts";
import { applyScale } from "../../nef/decoding/responses.ts";
import { needsSolving } from "./origins.ts";

/** The keys that no solve reads. A change to any other, even to a copy of its value, has the origin solved anew. */
const UNREAD_OF_ENSEMBLE: readonly (keyof Ensemble)[] = [
  "origins",
  "mode",
  "noise",
  "kill",
  "inlets",
  "encodedOutside",
];
const UNREAD_OF_ORIGIN: readonly (keyof Origin)[] = ["outputNoise", "express", "plasticity", "direct"];

function sameBut<T extends object>(a: T, b: T, ignored: readonly (keyof T)[]): boolean {
  return (Object.keys({ ...a, ...b }) as (keyof T)[]).every((key) => a[key] === b[key] || ignored.includes(key));
}

const sameNeurons = (a: Ensemble, b: Ensemble): boolean =>
  sameBut(a, b, [...UNREAD_OF_ENSEMBLE, "members"]) && a.members.every((member, m) => member === b.members[m]);

const nameOf = ({ path }: Ensemble, { name }: Origin): string => portName(portOf(path, name));

export class EarlierSolves {
  private readonly solved = new Map<string, { ensemble: Ensemble; origin: Origin; decoders: Origin["decoders"] }>();
  private readonly fitted = new WeakMap<Model, Model>();

  /** Has `solve` solve only the origins that no earlier call has. */
  async solve(model: Model, solve: (rest: Model) => Promise<Model>): Promise<Model> {
    const rest = mapEnsembles(model, (ensemble) => ({
      ...ensemble,
      origins: ensemble.origins.map((origin) => this.recall(ensemble, origin)),
    }));
    const result = await solve(rest);
    for (const ensemble of ensemblesOf(model)) {
      const { origins } = result.objects.get(ensemble.path) as Ensemble;
      for (const [k, origin] of ensemble.origins.entries()) {
        const { decoders } = origins[k];
        // Zeros may stand for silent neurons, which a later solve may have to report.
        if (needsSolving(ensemble, origin) && decoders?.every((own) => own.some((value) => value !== 0)))
          this.solved.set(nameOf(ensemble, origin), { ensemble, origin, decoders });
      }
    }
    return result;
  }

  private recall(ensemble: Ensemble, origin: Origin): Origin {
    const earlier = needsSolving(ensemble, origin) ? this.solved.get(nameOf(ensemble, origin)) : undefined;
    const isSame =
      earlier && sameBut(earlier.origin, origin, UNREAD_OF_ORIGIN) && sameNeurons(earlier.ensemble, ensemble);
    return isSame ? { ...applyScale(origin), decoders: earlier.decoders } : origin;
  }

  /** A fit simulates the whole network, so it is the same only for the same model. */
  async fit(model: Model, fit: () => Promise<Model>): Promise<Model> {
    const result = this.fitted.get(model) ?? (await fit());
    this.fitted.set(model, result);
    return result;
  }
}
