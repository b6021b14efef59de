import type { Place } from "../../support/diagnostics/problems.ts";
import type { Signal } from "../signal.ts";

interface CheckBase {
  readonly name: string;
  readonly place: Place;
  readonly rmse?: number;
  readonly maxError?: number;
}

/** Compares a probe's samples between two times, inclusive, with what is expected. */
export interface ProbeCheck extends CheckBase {
  readonly kind: "probe";
  readonly probe: string;
  /** The probe's dimensions that count, if not all do. A signal, or another probe of that size, has just these. */
  readonly index?: readonly number[];
  readonly expect:
    | "ideal"
    | { readonly signal: Signal }
    | { readonly probe: string; readonly index?: readonly number[] };
  readonly from: number;
  readonly to: number;
}

/** Compares what an origin decodes from steady rates with its function, at fresh points. */
export interface OriginCheck extends CheckBase {
  readonly kind: "origin";
  readonly ensemble: string;
  readonly origin: string;
  readonly index?: readonly number[];
  readonly samples: number;
}

export type Check = ProbeCheck | OriginCheck;

/** The names of the probes that these checks compare with the ideal model. */
export const comparedWithIdeal = (checks: readonly Check[]): Set<string> =>
  new Set(checks.flatMap((check) => (check.kind === "probe" && check.expect === "ideal" ? [check.probe] : [])));
