/** A connection's matrix spans all the members of an array. This confines changes to the members that it connects. */

import { type Expr, select } from "../../../ir/expr/expr.ts";
import type { Table } from "../../../ir/matrix.ts";
import type { Rule } from "../../../ir/model/connection.ts";
import { outputSize } from "../../../ir/model/ports.ts";
import { neuronsAt, type Units } from "../../../ir/model/projection.ts";
import { OF_POST, OF_PRE } from "../../../nef/learning/rule-type.ts";
import type { Factors } from "./factors.ts";

/** Masks: 1 for each row or column that is connected, and 0 for the others. A fully connected side has no mask. */
interface Reach {
  readonly rows?: Float64Array;
  readonly columns?: Float64Array;
}

/** 1 for each neuron of the members that hold one of the `elements`, of which each member has `size`. */
function neuronsReached(
  { list }: Units,
  neurons: number,
  elements: readonly number[],
  size: number,
): Float64Array | undefined {
  const members = new Set(elements.map((element) => Math.floor(element / size)));
  if (members.size * neurons === list.length) return undefined;
  return Float64Array.from(list, (neuron) => Number(members.has(Math.floor(neuron / neurons))));
}

/** The masks of a matrix between these units, which are the connection's own ports or all the neurons of an end. */
export function reachOf({ objects, projection }: Factors, pre: Units, post: Units): Reach {
  const side = (units: Units, own: Units): Float64Array | undefined => {
    const ensemble = neuronsAt(objects, own.port);
    if (!ensemble || units.port.port === own.port.port) return undefined;
    const size = (outputSize(ensemble, own.port.port) ?? 0) / ensemble.length;
    return neuronsReached(units, ensemble.neurons, own.list, size);
  };
  return {
    rows: side(post, { port: projection.post, list: projection.rows }),
    columns: side(pre, { port: projection.source, list: projection.columns }),
  };
}

export function confineTable(table: Table, { rows, columns }: Reach): Table {
  if (!rows && !columns) return table;
  const isOutside = (at: number): boolean =>
    rows?.[Math.floor(at / table.columns)] === 0 || columns?.[at % table.columns] === 0;
  return { ...table, values: table.values.map((value, at) => (isOutside(at) ? 0 : value)) };
}

/** The rule with no change where `reached` is 0. */
export function confineTo(rule: Rule, reached: Expr): Rule {
  const confined = (change?: Expr): Expr | undefined => change && select(reached, change, 0);
  return { ...rule, steady: confined(rule.steady), onPre: confined(rule.onPre), onPost: confined(rule.onPost) };
}

/** The rule as it would act if the arrays had only the members that are joined. */
export function confineRule(rule: Rule, { rows, columns }: Reach): Rule {
  const inRows = rows ? confineTo(rule, OF_POST.reached) : rule;
  if (!columns) return inRows;
  const joined = columns.reduce((sum, value) => sum + value, 0);
  const { whitens, parameters } = rule;
  return {
    ...confineTo(inRows, OF_PRE.reached),
    parameters: { ...parameters, columns: joined },
    whitens: whitens && { ...whitens, first: (whitens.first * columns.length) / joined },
  };
}
