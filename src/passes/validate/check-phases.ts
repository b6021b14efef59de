/** Warns of a phase, as in `sin(x * t)`, that grows too large for 32 bits and that the host cannot reduce. */

import { evaluate } from "../../ir/expr/evaluate.ts";
import { linearise, variablesOf } from "../../ir/expr/program.ts";
import { growingPhases } from "../../ir/expr/separate-time.ts";
import type { Model } from "../../ir/model/model.ts";
import { brief } from "../../support/diagnostics/format.ts";
import type { Context } from "../pass.ts";

/** 32 bits hold a phase of this size to 1e-4. */
const MOST_PHASE = 1000;

/** Each phase is evaluated at the end of the run, with every element of x at 1. */
export function checkPhases(model: Model, { problems }: Context): Model {
  const { time } = model.header;
  const functions = [...model.objects.values()].flatMap((node) => {
    const exprs =
      node.kind === "node" &&
      (node.dynamics || node.products
        ? [
            ...(node.dynamics?.derivative ?? []),
            ...(node.products ?? []).flatMap(({ argument }) => argument),
            ...(node.function ?? []),
          ]
        : node.function);
    return exprs && variablesOf(linearise(exprs)).includes("t")
      ? [{ place: node.place, program: linearise(growingPhases(exprs)) }]
      : [];
  });
  for (const { place, program } of functions) {
    const columns = Object.fromEntries(variablesOf(program).map((name) => [name, name === "t" ? time : 1]));
    if (!evaluate(program, columns, 1).some((phase) => Math.abs(phase) > MOST_PHASE)) continue;
    problems.warnOfPrecision(
      place,
      `a phase here is a product of t and x, which 32 bits cannot hold over ${brief(time)} s`,
      "make the frequency a param, or use --backend reference",
    );
  }
  return model;
}
