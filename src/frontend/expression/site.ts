import type { Expr } from "../../ir/expr/expr.ts";
import type { Table } from "../../ir/matrix.ts";
import type { Budget } from "./budget.ts";
import { ExpressionError, type Syntax } from "./syntax.ts";

/** Takes a product with a large constant matrix out of an expression, and gives the variables that hold its result. */
export type Multiplier = (matrix: Table, vector: readonly Expr[]) => readonly Expr[];

/** One call in an expression, and what its analysis may use. */
export interface Site {
  readonly at: Syntax;
  readonly budget: Budget;
  readonly multiply?: Multiplier;
  warn(message: string, hint: string): void;
}

export function refuse({ at }: Site, message: string, hint: string): never {
  throw new ExpressionError(message, hint, at);
}
