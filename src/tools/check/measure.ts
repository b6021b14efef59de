/** Measures a spec's errors over seeds: those of its checks, and for a lock file those of all probes and origins. */

import { solveEnsembles } from "../../api/arrays.ts";
import { Build, type CompileOptions, type SpecSource } from "../../api/build.ts";
import type { StartOptions } from "../../backends/options.ts";
import type { Check, OriginCheck, ProbeCheck } from "../../ir/model/check.ts";
import type { Header, Model, Probe } from "../../ir/model/model.ts";
import { ensemblesOf, portName, portOf } from "../../ir/model/ports.ts";
import { samplesIn } from "../../runtime/engine.ts";
import type { Saturation } from "../../runtime/ranges.ts";
import { cached } from "../../support/collections.ts";
import type { Place } from "../../support/diagnostics/problems.ts";
import { STATIC_ERROR_SAMPLES, staticError } from "../inspect/static-error.ts";
import type { Tally } from "../inspect/tally.ts";
import { traceErrors, windowOf } from "./trace-error.ts";

/** Which errors to measure besides the spec's own checks. */
interface ExtraMeasures {
  /** Whether to measure the probe of this name. */
  probes(name: string): boolean;
  readonly origins: boolean;
  /** Receives what saturated in the run of the first seed. */
  readonly noteSaturation?: (found: readonly Saturation[]) => void;
}

/** A check, or a whole probe or origin, with a tally for each seed. */
export interface Subject {
  readonly kind: "check" | "probe" | "origin";
  readonly check: Check;
  readonly tallies: Tally[];
}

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

/** The spec's own checks come first, in order. */
async function measureOnce(
  build: Build,
  neural: Build,
  extra: ExtraMeasures,
  options: StartOptions,
): Promise<Subject[]> {
  const own = build.checks.map((check, k) => (check.kind === "probe" ? check : neural.checks[k]));
  const all = [
    ...own,
    ...wholeProbes(build.model).filter(({ name }) => extra.probes(name)),
    ...(extra.origins ? wholeOrigins(neural.model) : []),
  ];
  const ofProbes = all.filter((check) => check.kind === "probe");
  const ofOrigins = all.filter((check) => check.kind === "origin");
  const tallies = new Map<Check, Tally>([
    ...(await traceErrors(build, ofProbes, options, extra.noteSaturation)),
    ...(await originErrors(neural, ofOrigins)),
  ]);
  return all.map((check, k) => ({
    kind: k < own.length ? "check" : check.kind,
    check,
    tallies: [tallies.get(check) as Tally],
  }));
}

/** @param first The spec, read with `options`. Seeds count up from its own. */
export async function measure(
  spec: SpecSource,
  first: Build,
  seeds: number,
  extra: ExtraMeasures,
  options: CompileOptions & StartOptions,
): Promise<Subject[]> {
  const subjects = new Map<string, Subject>();
  for (let k = 0; k < seeds; k++) {
    const seed = first.model.header.seed + k;
    const build = k === 0 ? first : await Build.read(spec, { ...options, seed });
    // An origin's static error belongs to its neurons, whatever the mode of the run.
    const neural = options.mode === "direct" ? await Build.read(spec, { ...options, seed, mode: undefined }) : build;
    const noteSaturation = k === 0 ? extra.noteSaturation : undefined;
    for (const subject of await measureOnce(build, neural, { ...extra, noteSaturation }, options)) {
      const key = `${subject.kind} ${subject.check.name}`;
      cached(subjects, key, () => ({ ...subject, tallies: [] })).tallies.push(...subject.tallies);
    }
  }
  return [...subjects.values()];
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
