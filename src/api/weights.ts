/** A connection's weights as an array, for `model.weights` and `inspect --weights`. */

import { multiplyOut } from "../ir/matrix-product.ts";
import { resolvePath } from "../ir/model/aliases.ts";
import { type Connection, PARTS_OF_WEIGHTS, type Rule } from "../ir/model/connection.ts";
import type { Probe, Weights } from "../ir/model/model.ts";
import { probePath, shortPath } from "../ir/model/names.ts";
import { tableAt } from "../ir/model/ports.ts";
import {
  changesEncoders,
  encodingEnsemble,
  learnedParts,
  materialisedPart,
  type Projection,
  partName,
  projectionsOf,
  shapeOf,
  specialProjections,
} from "../ir/model/projection.ts";
import { runPasses } from "../passes/pipeline.ts";
import { addProbes } from "../passes/probing.ts";
import { requireRoom } from "../passes/validate/matrix-footprints.ts";
import type { Checkpoint } from "../runtime/checkpoint/file.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { invariant } from "../support/diagnostics/problems.ts";
import { suggest } from "../support/diagnostics/suggest.ts";
import type { NamedArrays, NumericArray } from "./arrays.ts";
import type { Build } from "./build.ts";
import { savedMatrix } from "./resumed.ts";

/** @param written A connection, or a part of one: `.decoders`, `.transform`, `.encoders`, or with dale `.bias` and `.interneurons`. */
export async function weightsOf(build: Build, written: string, saved?: Checkpoint): Promise<NumericArray> {
  const { projection, part } = findPart(build, written);
  return partOf(build, projection, part, saved);
}

/** Whether a rule changes these weights, so that `weightsOf` gives only their first values without a checkpoint. */
export function learns(build: Build, written: string): boolean {
  const { projection, part } = findPart(build, written);
  const ofEncoders = ({ learns }: Rule): boolean => learns === "encoders";
  if (part !== "encoders" && projection.rules?.some((rule) => !ofEncoders(rule))) return true;
  const isEncoded = part === "encoders" || (part === "weights" && encodingEnsemble(build.model.objects, projection));
  return (
    Boolean(isEncoded) &&
    specialProjections(build.model).some(
      ({ post, rules }) => post.object === projection.post.object && rules?.some(ofEncoders),
    )
  );
}

/** The matrix of each connection that has learned one, named `CONNECTION.decoders` and so on. */
export async function learnedArrays(build: Build, saved?: Checkpoint): Promise<NamedArrays> {
  const arrays: NamedArrays = {};
  for (const projection of specialProjections(build.model)) {
    const part = materialisedPart(projection);
    const hasLearned = saved ? learnedParts(projection).some((each) => each !== "encoders") : projection.loaded?.matrix;
    if (part && hasLearned)
      arrays[partName(shortPath(projection.path), part)] = await partOf(build, projection, part, saved);
  }
  return arrays;
}

function findPart(build: Build, written: string): { projection: Projection; part: string } {
  const name = resolvePath(build.model.header, written);
  const { objects } = build.model;
  const projections = projectionsOf(build.model);
  const offered = new Map<string, { projection: Projection; part: string }>();
  for (const projection of projections.values()) {
    const parts = [
      ...PARTS_OF_WEIGHTS.filter((part) => shapeOf(objects, projection, part)),
      ...(projection.dale ? ["bias", "interneurons"] : []),
    ];
    offered.set(shortPath(projection.path), { projection, part: "weights" });
    for (const part of parts) offered.set(partName(projection.path, part), { projection, part });
  }
  const whole = projections.get(name);
  const found = whole ? { projection: whole, part: "weights" } : offered.get(name);
  if (!found)
    throw new UsageError(
      `there is no connection "${name}"`,
      suggest(name, [...projections.keys()].map(shortPath), "connections"),
    );
  return found;
}

async function partOf(build: Build, projection: Projection, part: string, saved?: Checkpoint): Promise<NumericArray> {
  const { objects } = build.model;
  const [rows, columns] = shapeOf(objects, projection, "weights") as [number, number];
  const label = `the weights of ${projection.label}`;
  const probe = {
    name: "#weights",
    label,
    size: rows * columns,
    every: 1,
    recordedMatrix: { path: projection.path, part },
  };
  const expanded = await build.attempt(async (options) => {
    requireRoom(projection.place, label, [rows, columns], options.target);
    const fitted = await runPasses(["fit-decoders"], build.model, options);
    // The other connections stay plain, so that only this one's matrices are made, and the encoders that it leads to.
    const matters = ({ path, post, declared }: Connection): boolean =>
      path === projection.path ||
      Boolean(declared && post.object === projection.post.object && changesEncoders(declared));
    const connections = fitted.connections
      .filter(({ path, terms }) => path === projection.path || terms.length > 0)
      .map((each) => (matters(each) ? each : { ...each, declared: undefined }));
    // The spec's probes stay too, since what they read decides which origins are solved together.
    const objects = new Map(
      [...fitted.objects].map(([path, each]) => [
        path,
        each.kind === "probe" ? { ...each, recordedMatrix: undefined } : each,
      ]),
    );
    return runPasses(["expand-projections"], addProbes({ ...fitted, objects, connections }, [probe]), options);
  });
  const { product } = expanded.objects.get(probePath(probe.name)) as Probe;
  invariant(product, "a connection has no weights");
  const table = multiplyOut(
    product,
    (path) =>
      (saved && savedMatrix(saved, expanded.objects.get(path) as Weights)) ?? tableAt(expanded.objects, path).values,
  );
  return { shape: [table.rows, table.columns], data: table.values };
}
