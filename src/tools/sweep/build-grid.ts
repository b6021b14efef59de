/** Reads the spec at every point, without building it, to learn a sweep's seeds, columns and files. */

import { resolve } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { Build, type SpecSource } from "../../api/build.ts";
import { DEFAULT_BACKEND, targetOf } from "../../backends/target.ts";
import type { Files } from "../../frontend/data/files.ts";
import { readSpec } from "../../frontend/read-spec.ts";
import { parse } from "../../frontend/syntax/parse.ts";
import { diskFiles, readSpecFile } from "../../io/read.ts";
import type { Check } from "../../ir/model/check.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { Problems, type Source } from "../../support/diagnostics/problems.ts";
import { repetitionsOf } from "../check/repetition.ts";
import { digest, fingerprint } from "./fingerprints.ts";
import { gridPoints, type SweepColumn, type SweepGrid } from "./grid.ts";
import type { SweepOptions, SweepRunOptions } from "./types.ts";

function recordingReads(paths: Set<string>): Files {
  const note = (path: string): string => {
    paths.add(resolve(path));
    return path;
  };
  return { ...diskFiles, bytes: (path) => diskFiles.bytes(note(path)), text: (path) => diskFiles.text(note(path)) };
}

/** A check with two limits has two columns, so that each always holds the same measure. */
function columnsOf({ name: check, rmse, maxError }: Check): SweepColumn[] {
  const first: SweepColumn = { check, measure: rmse === undefined ? "max_error" : "rmse", heading: check };
  if (rmse === undefined || maxError === undefined) return [first];
  return [first, { check, measure: "max_error", heading: `${check}.max_error` }];
}

const sorted = (record: object) => Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));

/** The options that can change a row. A default counts the same whether or not it is spelled out. */
function significantOptions({
  set = {},
  optimize = true,
  backend = DEFAULT_BACKEND,
  trial = 0,
  ...rest
}: SweepRunOptions) {
  return sorted({ ...rest, set: sorted(set), optimize, backend, trial }).filter(
    ([name, value]) => value !== undefined && !["threads", "cache"].includes(name),
  );
}

export async function buildGrid(given: SpecSource, all: SweepOptions): Promise<SweepGrid> {
  const {
    vary,
    seeds = 1,
    output,
    keepProbes,
    jobs,
    slurm,
    sbatch,
    latencyWait,
    signal,
    onProgress,
    onNotice,
    ...options
  } = all;
  const combinations = gridPoints(all);
  targetOf(options.backend);
  const isPath = typeof given === "string" || given instanceof URL;
  const { source, stem } = isPath ? readSpecFile(given) : { source: { file: "spec" } as Source, stem: "model" };
  const spec = isPath ? source.file : given;
  const paths = new Set(typeof spec === "string" ? [resolve(spec)] : []);
  const origin = { source, stem, files: recordingReads(paths) };
  const columns = new Map<string, SweepColumn>();

  const firsts = combinations.map((params) => {
    const problems = new Problems();
    const read = problems.attempt(() => {
      const data = source.text === undefined ? spec : parse(source, source.text, problems);
      return readSpec(data, origin, { ...options, set: { ...options.set, ...params } }, problems);
    });
    if (!read || problems.failed) return undefined;
    for (const column of read.checks.flatMap(columnsOf)) columns.set(column.heading, column);
    return repetitionsOf(read.model, options);
  });
  // If every point fails, the spec is wrong or a param is misspelt. Building the first point reports that in full.
  const usual =
    firsts.find((first) => first !== undefined) ??
    repetitionsOf((await Build.read(spec, { ...options, set: { ...options.set, ...combinations[0] } })).model, options);
  if (columns.size === 0 && keepProbes === undefined)
    throw new UsageError(
      "the spec has no checks, so the sweep would measure nothing",
      "add one, as in checks: {tracks: {probe: out, rmse: 0.05}}, or give --keep-probes",
    );

  const files = fingerprint(paths);
  const points = combinations.map((params, k) => ({ params, ...(firsts[k] ?? usual) }));
  const inputs = [
    source.text ?? spec,
    files.map(([, print]) => print),
    significantOptions(options),
    keepProbes !== undefined,
  ];
  return {
    key: digest(JSON.stringify([manifest.version, inputs, points, seeds])).slice(0, 16),
    spec,
    directory: process.cwd(),
    files,
    options,
    points,
    seeds,
    columns: [...columns.values()],
    keepProbes: keepProbes === undefined ? undefined : resolve(keepProbes),
  };
}
