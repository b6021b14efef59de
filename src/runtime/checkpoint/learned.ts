/** Finds the learned matrices in a checkpoint. */

import { encodersPath } from "../../ir/model/names.ts";
import type { Checkpoint } from "./file.ts";

/** The start of the key of a table's entry. The table's name follows. */
export const MATRIX = "the matrix ";

/** Gives the entries, row by row, of the `Weights` at a path, if they learned or were loaded in the saved run. */
export type LearnedMatrices = (path: string) => Float64Array | undefined;

export function learnedIn({ entries }: Checkpoint): LearnedMatrices {
  const byKey = new Map(entries.map(({ key, values }) => [key, values]));
  return (path) => {
    const values = byKey.get(`${MATRIX}${path}`);
    return values && Float64Array.from(values);
  };
}

/** Neurons × dimensions for each member, if the ensemble's encoders learned. */
export function learnedEncoders(learned: LearnedMatrices, ensemble: string): Float64Array[] | undefined {
  const members: Float64Array[] = [];
  const next = () => learned(encodersPath(ensemble, members.length));
  for (let values = next(); values; values = next()) members.push(values);
  return members.length > 0 ? members : undefined;
}
