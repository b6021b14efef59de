/** Functions whose products with large matrices are kept out of their trees. */

import type { Table } from "../matrix.ts";
import type { Expr } from "./expr.ts";

/**
 * matrix · argument. Its rows count as further elements of x: they follow the function's own, and those of the
 * products before it. The argument may use all of those.
 */
export interface MatrixProduct {
  readonly matrix: Table;
  readonly argument: readonly Expr[];
}

export interface FunctionWithProducts {
  readonly function: readonly Expr[];
  readonly products?: readonly MatrixProduct[];
}
