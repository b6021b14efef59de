/** Reads `solver`, `decoder_noise` and `decoder_sign`. */

import type { Ensemble, Origin, Solver } from "../../../ir/model/model.ts";
import { count } from "../../../support/diagnostics/format.ts";
import type { Cursor } from "../../cursor.ts";
import { environmentOf } from "../../expression/semantic-analysis.ts";
import type * as Spec from "../../generated/spec.ts";
import { numberOr, readChoice, readNumber, readNumbers, readSingleExpression, readWhole, wholeOr } from "../values.ts";

type Solving = Pick<Origin, "solver" | "noise" | "sign">;
export const DEFAULT_SOLVING: Solving = { solver: { type: "least_squares" }, noise: 0.1 };

const OPTIONS = {
  least_squares: [],
  svd: ["singular_values", "cost"],
  gradient_descent: ["max_iterations", "tolerance", "start", "ignore_bias", "constraint"],
};
const SOLVERS = new Map((["least_squares", "svd", "gradient_descent"] as const).map((name) => [name, name]));

type Sizes = Pick<Ensemble, "neurons" | "dimensions">;

function readDescent(cursor: Cursor<Spec.Solver>, { neurons }: Sizes): Solver {
  const given = cursor.get("start");
  const constraint = cursor.get("constraint");
  const start = given ? readNumbers(given) : [0];
  if (start.length !== 1 && start.length !== neurons)
    given?.reject(
      `start has ${start.length} numbers, for ${count(neurons, "neuron")}`,
      "give one, or one for each neuron",
    );
  const min = numberOr(constraint?.get("min"), Number.NEGATIVE_INFINITY);
  return {
    type: "gradient_descent",
    maxIterations: wholeOr(cursor.get("max_iterations"), 1000, { atLeast: 0 }),
    tolerance: numberOr(cursor.get("tolerance"), 1e-9, { atLeast: 0 }),
    start,
    ignoreBias: cursor.get("ignore_bias")?.value ?? false,
    min,
    max: numberOr(constraint?.get("max"), Number.POSITIVE_INFINITY, { atLeast: min }),
  };
}

function readSolver(cursor: Cursor<Spec.Solver>, sizes: Sizes): Solver {
  const named = cursor.isMap ? cursor.get("type") : cursor.scalar();
  const type = named ? readChoice(named, SOLVERS, "solver") : "least_squares";
  cursor.allowOnly(["type", ...OPTIONS[type]], `is not an option of ${type}`);
  if (type !== "svd") return type === "least_squares" ? DEFAULT_SOLVING.solver : readDescent(cursor, sizes);
  const kept = cursor.get("singular_values");
  const cost = cursor.get("cost");
  return {
    type,
    singularValues: kept && readWhole(kept, { atLeast: 1 }),
    cost: cost && [readSingleExpression(cost, environmentOf([], sizes.dimensions))],
  };
}

interface Keys {
  readonly solver?: Cursor<Spec.Solver>;
  readonly noise?: Cursor<Spec.Scalar>;
  readonly sign?: Cursor<Spec.Scalar>;
}

/** How an ensemble or an origin finds its decoders. What it leaves out comes from `base`. */
export function readSolving({ solver, noise, sign }: Keys, sizes: Sizes, base: Solving): Solving {
  const signed = sign ? readNumber(sign) : base.sign;
  if (signed !== undefined && ![1, -1, 0].includes(signed))
    sign?.reject(`decoder_sign must be 1 or -1, but it is ${signed}`, "give 1, -1, or 0 for no constraint");
  const solving = {
    solver: solver ? readSolver(solver, sizes) : base.solver,
    noise: numberOr(noise, base.noise, { atLeast: 0 }),
    sign: signed === 1 || signed === -1 ? signed : undefined,
  } as const;
  if (solving.solver.type === "gradient_descent")
    noise?.scope.problems.warn(
      noise.place,
      "decoder_noise has no effect with the solver gradient_descent",
      "remove it, or use least_squares or svd",
    );
  if (solving.sign && solving.solver.type === "svd")
    (sign ?? solver)?.reject(
      "the svd solver cannot keep decoders to one sign",
      "use least_squares or gradient_descent with decoder_sign",
    );
  if (
    solving.solver.type === "gradient_descent" &&
    (solving.sign === 1 ? solving.solver.max < 0 : solving.sign === -1 && solving.solver.min > 0)
  ) {
    (sign ?? solver)?.reject("no decoder has both that sign and a value within the constraint", "change one of them");
  }
  return solving;
}
