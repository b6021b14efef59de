import { count } from "../../support/diagnostics/format.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import { ExpressionError, type Syntax } from "./syntax.ts";
import { isConstant, type Tensor } from "./tensor.ts";

/** What one expression may still cost. Work is charged before it is done. */
export class Budget {
  private readonly spent = { expressionOperations: 0, constantProducts: 0 };

  /** Work that makes a tree for each element. */
  operations(amount: number, at: Syntax): void {
    this.charge("expressionOperations", amount, "operation", at);
  }

  /** Multiplications on plain numbers. */
  products(amount: number, at: Syntax): void {
    this.charge("constantProducts", amount, "product", at);
  }

  bindings(times: number, args: readonly Tensor[], at: Syntax): void {
    const products = times * args[0].items.length ** 2;
    if (args.every(isConstant)) this.products(products, at);
    else this.operations(2 * products, at);
  }

  private charge(limit: keyof Budget["spent"], amount: number, noun: string, at: Syntax): void {
    this.spent[limit] += amount;
    if (this.spent[limit] <= LIMITS[limit]) return;
    throw new ExpressionError(
      `the expression takes more than the limit of ${count(LIMITS[limit], noun)}`,
      "use shorter vectors, or a transform for what is linear",
      at,
    );
  }
}
