/** Measures a spec's errors at one seed: those of its checks, and for a lock file those of all probes and origins. */

import { solveEnsembles } from "../../api/arrays.ts";
import { Build, type CompileOptions } from "../../api/build.ts";
import type { KeptSpec } from "../../api/open-spec.ts";
import type { StartOptions } from "../../backends/options.ts";
import type { Check, OriginCheck, ProbeCheck } from "../../ir/model/check.ts";
import type { Header, Model, Probe } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf } from "../../ir/model/ports.ts";
import { samplesIn } from "../../runtime/engine.ts";
import type { Saturation } from "../../runtime/ranges.ts";
import type { Place } from "../../support/diagnostics/problems.ts";
import { STATIC_ERROR_SAMPLES, staticError } from "../inspect/static-error.ts";
import type { Tally } from "../inspect/tally.ts";
import { type Repetitions, repetition } from "./repetition.ts";
import { traceErrors, windowOf } from "./trace-error.ts";

/** What to measure at each seed. */
export interface SeedJob {
  readonly opened: KeptSpec;
  readonly options: CompileOptions & StartOptions;
  /** Besides the spec's own checks: all probes or those of these names, and whether every origin. */
  readonly probes: "all" | readonly string[];
  readonly origins: boolean;
  readonly repetitions: Repetitions;
}

export type Errors = Pick<Tally, "rmse" | "maxError" | "scale">;

/** What one seed gave for each subject, as plain data. */
export type SeedErrors = readonly { readonly key: string; readonly tallies: Errors[] }[];

/** A check, or a whole probe or origin, with a tally for each seed. */
export interface Subject {
  readonly kind: "check" | "probe" | "origin";
  readonly check: Check;
  readonly tallies: Errors[];
}

export const keyOfSubject = ({ kind, check }: Subject): string => `${kind} ${check.name}`;

/** One error, as a lock file names it. */
export interface Measured {
  readonly entry: string;
  readonly place: Place;
  /** For each seed. */
  readonly values: readonly number[];
  /** The largest magnitude that was expected. */
  readonly scale: number;
}

export function coversSample(check: ProbeCheck, { every }: Probe, header: Header): boolean {
  const [first, last] = windowOf(check, header);
  return samplesIn(first - 1, last - first + 1, every) > 0;
}

/** A check against the ideal, over the whole run, for each probe that has an ideal. */
export const wholeProbes = ({ objects, header }: Model): ProbeCheck[] =>
  [...objects.values()].flatMap((probe) => {
    if (probe.kind !== "probe" || probe.noIdeal) return [];
    const { name, place } = probe;
    const to = header.time + header.dt;
    const check: ProbeCheck = { kind: "probe", name, place, probe: name, expect: "ideal", from: 0, to };
    return coversSample(check, probe, header) ? [check] : [];
  });

/** The origins that have a static error: those decoded from rates, with something to be compared with. */
export const wholeOrigins = (model: Model): OriginCheck[] =>
  ensemblesOf(model).flatMap(({ path, mode, origins }) =>
    origins
      .filter(({ direct, source, express }) => mode !== "direct" && !direct && !source && typeof express !== "object")
      .filter((origin) => origin.function ?? origin.table)
      .map(({ name, place }) => ({
        kind: "origin",
        name: portName(portOf(path, name)),
        place,
        ensemble: path,
        origin: name,
        samples: STATIC_ERROR_SAMPLES,
      })),
  );

async function originErrors(build: Build, checks: readonly OriginCheck[]): Promise<Map<Check, Tally>> {
  const paths = checks.map(({ ensemble }) => ensemble);
  const ensembles = new Map((await solveEnsembles(build, paths)).map((ensemble) => [ensemble.path, ensemble]));
  return new Map(
    checks.flatMap((check) => {
      const ensemble = ensembles.get(check.ensemble);
      const origin = ensemble?.origins.find(({ name }) => name === check.origin);
      return ensemble && origin ? [[check, staticError(ensemble, origin, check.samples, check.index)]] : [];
    }),
  );
}

export const readKept = async (opened: KeptSpec, options: CompileOptions): Promise<Build> =>
  (await Build.read(opened.texts.spec, options, undefined, opened)).remembering();

interface FirstSeed {
  /** The spec, read already at this seed. */
  readonly first?: Build;
  readonly noteSaturation?: (found: readonly Saturation[]) => void;
}

/** The spec's own checks come first, in order. */
export async function measureSeed(
  { opened, options: given, probes, origins, repetitions }: SeedJob,
  seed: number,
  { first, noteSaturation }: FirstSeed = {},
): Promise<Subject[]> {
  const options = { ...given, ...repetition(repetitions, seed - repetitions.firstSeed) };
  const build = first ?? (await readKept(opened, options));
  // An origin's static error belongs to its neurons, whatever the mode of the run.
  const neural = options.mode === "direct" ? await readKept(opened, { ...options, mode: undefined }) : build;
  const own = build.checks.map((check, k) => (check.kind === "probe" ? check : neural.checks[k]));
  const all = [
    ...own,
    ...wholeProbes(build.model).filter(({ name }) => probes === "all" || probes.includes(name)),
    ...(origins ? wholeOrigins(neural.model) : []),
  ];
  const ofProbes = all.filter((check) => check.kind === "probe");
  const ofOrigins = all.filter((check) => check.kind === "origin");
  // Every origin is solved first, so that the run finds its own done.
  const tallies = new Map<Check, Tally>([
    ...(await originErrors(neural, ofOrigins)),
    ...(await traceErrors(build, ofProbes, options, noteSaturation)),
  ]);
  return all.map((check, k) => {
    const { rmse, maxError, scale } = tallies.get(check) as Tally;
    return { kind: k < own.length ? "check" : check.kind, check, tallies: [{ rmse, maxError, scale }] };
  });
}

export const entryName = (kind: Subject["kind"], name: string, measure: string): string => `${kind} ${name} ${measure}`;

/** A check has an entry for each of its limits. A probe or an origin has one, for its RMSE. */
export const entriesOf = (subjects: readonly Subject[]): Measured[] =>
  subjects.flatMap(({ kind, check: { name, place, rmse, maxError }, tallies }) => {
    const scale = tallies.reduce((most, tally) => Math.max(most, tally.scale), 0);
    const entry = (measure: string, field: "rmse" | "maxError"): Measured => ({
      entry: entryName(kind, name, measure),
      place,
      values: tallies.map((tally) => tally[field]),
      scale,
    });
    return [
      ...(kind !== "check" || rmse !== undefined ? [entry("rmse", "rmse")] : []),
      ...(maxError !== undefined ? [entry("max_error", "maxError")] : []),
    ];
  });
