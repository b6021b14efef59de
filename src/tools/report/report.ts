/** Gathers all that a report shows. */

import { solveEnsembles } from "../../api/arrays.ts";
import { Build, type SpecSource } from "../../api/build.ts";
import type { Ensemble, Header } from "../../ir/model/model.ts";
import { ensemblesOf } from "../../ir/model/ports.ts";
import { type Diagnostic, SpecError } from "../../support/diagnostics/errors.ts";
import { composed } from "../../support/unicode.ts";
import { type Graph, graphOf } from "../charts/graph.ts";
import { type CheckOptions, type CheckResult, examine } from "../check/check.ts";
import type { Chart } from "./chart.ts";
import { curveCharts, type DecoderError, decoderErrors, featuredIn, withoutUnreadValues } from "./ensembles.ts";
import { recordTraces } from "./traces.ts";

export interface ReportOptions extends Omit<CheckOptions, "seeds" | "lock" | "update"> {
  /** The ensembles to plot. */
  readonly ensembles?: readonly string[];
  /** `false` leaves the checks out. */
  readonly checks?: boolean;
}

export interface Report {
  readonly header: Header;
  readonly description: string;
  readonly options: ReportOptions;
  readonly graph: Graph;
  /** Undefined if they were left out. */
  readonly checks?: readonly CheckResult[];
  readonly probes: readonly Chart[];
  readonly idealFailure?: string;
  /** The probes whose ideal parts from a nudged ideal. */
  readonly sensitive: readonly string[];
  readonly featured: readonly { readonly ensemble: Ensemble; readonly charts: readonly Chart[] }[];
  /** How many ensembles have neurons. */
  readonly ensembles: number;
  readonly decoders: readonly DecoderError[];
  readonly decoderFailure?: string;
  readonly warnings: readonly Diagnostic[];
}

/** A run solves only what it reads, so a model may run though some other origin cannot be solved. */
async function solveAll(build: Build): Promise<{ solved: Ensemble[]; decoderFailure?: string }> {
  try {
    return { solved: withoutUnreadValues(await solveEnsembles(build), build.model) };
  } catch (error) {
    if (error instanceof SpecError) return { solved: [], decoderFailure: error.diagnostics[0].message };
    throw error;
  }
}

export async function gatherReport(
  spec: SpecSource,
  options: ReportOptions,
  onStage?: (stage: string) => void,
): Promise<Report> {
  const build = (await Build.read(spec, options)).remembering();
  const { model } = build;
  const chosen = featuredIn(model, options.ensembles?.map(composed));
  // The runs then find their decoders solved.
  onStage?.("solving decoders");
  const { solved, decoderFailure } = await solveAll(build);
  let checks: Report["checks"] = options.checks === false ? undefined : [];
  if (checks && build.checks.length > 0) {
    onStage?.("checking");
    ({ checks } = (await examine(spec, { ...options, lock: false }, build)).report);
  }
  onStage?.("simulating");
  const { probes, rasters, idealFailure, sensitive, warnings } = await recordTraces(build, chosen, options);
  onStage?.("measuring decoders");
  const featured = chosen.map((ensemble) => {
    const raster = rasters.get(ensemble.path);
    const curves = curveCharts(solved.find(({ path }) => path === ensemble.path) ?? ensemble);
    return { ensemble, charts: raster ? [raster, ...curves] : curves };
  });
  return {
    header: model.header,
    description: `${build.written.root.value.description ?? ""}`,
    options,
    graph: graphOf(model),
    checks,
    probes,
    idealFailure,
    sensitive,
    featured,
    ensembles: ensemblesOf(model).filter(({ mode }) => mode !== "direct").length,
    decoders: decoderErrors(solved),
    decoderFailure,
    warnings: [...build.warnings, ...warnings],
  };
}
