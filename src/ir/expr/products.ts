/** Functions whose products with large matrices are kept out of their trees. */

import { range, type Table } from "../matrix.ts";
import { type Expr, elementName, variable } from "./expr.ts";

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

/** Collects products, and gives the variables of each one's rows. @param elements The size of the function's own x. */
export function productCollector(elements: number) {
  const products: MatrixProduct[] = [];
  const multiply = (matrix: Table, argument: readonly Expr[]): Expr[] => {
    products.push({ matrix, argument });
    return range(matrix.rows).map(() => variable(elementName(elements++)));
  };
  return { products, multiply };
}
