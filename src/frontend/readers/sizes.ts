import { count } from "../../support/diagnostics/format.ts";
import type { Cursor } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import { wholeOr } from "./values.ts";

/** Rejects an amount that is past one of nefc's limits. */
export function requireAtMost(at: Cursor<unknown>, amount: number, limit: number, noun: string, hint: string): void {
  if (amount > limit)
    at.reject(`this makes ${count(amount, noun)}, more than the limit of ${count(limit, noun)}`, hint);
}

/** A whole number that is 1 unless it is given, and has a limit. */
export function readSize(cursor: Cursor<Spec.Scalar> | undefined, limit: number, noun: string, atLeast = 1): number {
  const size = wholeOr(cursor, 1, { atLeast });
  if (cursor) requireAtMost(cursor, size, limit, noun, "use fewer");
  return size;
}
