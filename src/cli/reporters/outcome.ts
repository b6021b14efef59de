/** The result of checking one spec, and the rows that the reporters make of it. */

import { diagnose } from "../../frontend/syntax/diagnose.ts";
import { headline } from "../../support/diagnostics/errors.ts";
import { brief } from "../../support/diagnostics/format.ts";
import type { Place } from "../../support/diagnostics/problems.ts";
import type { Examination } from "../../tools/check/check.ts";
import type { LockResult } from "../../tools/check/lock.ts";
import type { Failure } from "../terminal.ts";

export type SpecOutcome = { readonly file: string } & (Examination | { readonly failure: Failure });

export type Reporter = (outcomes: readonly SpecOutcome[]) => string;

/** One limit of a check, or one entry of a lock. */
export interface ReportRow extends LockResult {
  readonly failed: boolean;
  readonly verdict: string;
  readonly message: string;
  readonly place?: Place;
}

export const figure = (value: number | undefined): string => (value === undefined ? "-" : brief(value, 4));

export const figuresOf = ({ value, locked, allowed }: LockResult): string[] => [value, locked, allowed].map(figure);

export const verdictOf = ({ status }: LockResult, updated: boolean): string =>
  ({
    same: "pass",
    worse: updated ? "worse" : "FAIL",
    better: "improved",
    new: "new",
    gone: "gone",
    outdated: "outdated",
  })[status];

function messageOf(result: LockResult): string {
  const [value, locked, allowed] = figuresOf(result);
  const what = {
    same: `is ${value}; ${locked} is locked, and ${allowed} is allowed`,
    worse: `has risen from ${locked} to ${value}, and seeds explain only ${allowed}`,
    better: `has improved from ${locked} to ${value}`,
    new: `is new, at ${value}`,
    gone: `is gone; it was ${locked}`,
    outdated: "was locked under an older measure, and needs nefc check --update",
  };
  return `${result.entry} ${what[result.status]}`;
}

export function rowsOf({ report: { checks, lock }, places }: Examination): ReportRow[] {
  const limits = checks.flatMap(({ name, measures }) =>
    measures.map(
      ({ measure, value, limit, passed }): ReportRow => ({
        entry: `limit ${name} ${measure}`,
        status: passed ? "same" : "worse",
        value,
        allowed: limit,
        failed: !passed,
        verdict: passed ? "pass" : "FAIL",
        message: `the check "${name}" has ${measure} ${figure(value)}, and its limit is ${brief(limit)}`,
        place: places.checks.get(name),
      }),
    ),
  );
  const entries = lock?.entries.map((result) => ({
    ...result,
    failed: result.status === "worse" && !lock.updated,
    verdict: verdictOf(result, lock.updated),
    message: messageOf(result),
    place: places.entries.get(result.entry),
  }));
  return [...limits, ...(entries ?? [])];
}

/** The line in the top-level spec. For a place in a used file, this is the line of its `use`. */
export function lineOf(place: Place | undefined): number | undefined {
  if (!place) return undefined;
  if (place.source.usedAt) return lineOf(place.source.usedAt);
  return diagnose([{ severity: "warning", place, message: "", hint: "", point: "key" }])[0].line;
}

export const reasonsOf = ({ error, diagnostics }: Failure): string[] => diagnostics?.map(headline) ?? [error];
