/** The size limits of a spec. docs/limits.md states them for users. */

import { count } from "./format.ts";
import { type Problem, Problems } from "./problems.ts";

export const LIMITS = {
  /** The size of a spec's file, which is known before it is read. */
  specBytes: 128 * 2 ** 20,
  /** The size of a CSV file of inputs or of a matrix. Its text must fit in one string. */
  csvBytes: 256 * 2 ** 20,
  /** The size of an NPY file. */
  npyBytes: 2 ** 30,
  npzBytes: 2 ** 30,
  /** Maps and lists within each other. A network within another takes two levels. */
  nesting: 200,
  /** The keys of maps and the items of lists, with each YAML alias written out. */
  expandedKeys: 5_000_000,
  expandedItems: 50_000_000,
  /** The keys that `<<` copies. */
  mergedKeys: 2_000_000,
  networkDepth: 64,
  /** These two are counted with each `use` written out. */
  networks: 200_000,
  objects: 2_000_000,
  /** In all ensembles together. Each member of an array has arrays of its own while the model is compiled. */
  members: 5_000_000,
  neurons: 200_000_000,
  /** Of an input or a node, of a node with a function, and of an ensemble's member. */
  dimensions: 10_000_000,
  functionDimensions: 1_000_000,
  memberDimensions: 100_000,
  /** Of one system of differential equations, whose matrix exponential takes the cube of this in time. */
  states: 512,
  expressionDepth: 100,
  /** Numbers, names and symbols. */
  expressionParts: 4000,
  /** The operations on single elements that one expression stands for. */
  expressionOperations: 4_000_000,
  /** The multiplications in one expression's algebra on constant vectors and matrices, which leave no tree behind. */
  constantProducts: 2_000_000_000,
  /** Names times dimensions. */
  vocabularyValues: 20_000_000,
  /** Harmonics times dimensions. */
  harmonics: 20_000_000,
  /** Times by dimensions. */
  piecewiseValues: 100_000_000,
  /** Connections that are each scaled by a later one. */
  scalingDepth: 200,
  /** Of a check or a lock file. */
  seeds: 1_000_000,
  /** After this many, the rest of the spec is not read. */
  errors: 1000,
} as const;

/** Runs `read`, and gives undefined if it is rejected, with no report. It is for counting ahead of the real read. */
export const quietly = <T>(read: () => T): T | undefined => new Problems().attempt(read);

/** Ends all work on the spec, whereas a `Rejection` gives up only one value. Its cause has been reported. */
export class Abandoned extends Error {}

/** Bounds the time and memory that go to a spec with a fault in every line. */
export class LimitedProblems extends Problems {
  private errors = 0;

  override add(problem: Problem): void {
    if (problem.severity === "warning" || ++this.errors <= LIMITS.errors) {
      super.add(problem);
      return;
    }
    const message = `the spec has more than the limit of ${count(LIMITS.errors, "error")}, so the rest was not read`;
    super.add({
      severity: "error",
      place: { source: problem.place.source },
      message,
      hint: "mend these first",
      point: 0,
    });
    throw new Abandoned();
  }
}
