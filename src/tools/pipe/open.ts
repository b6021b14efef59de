/** Compiles the model of an `open` message: a spec as JSON, with all its arrays in the frame. */

import { Build } from "../../api/build.ts";
import { generated } from "../../backends/generate.ts";
import { startPlan } from "../../backends/start.ts";
import { targetOf } from "../../backends/target.ts";
import { type DataArray, type Files, NO_FILES } from "../../frontend/data/files.ts";
import type * as Spec from "../../frontend/generated/spec.ts";
import type { Model } from "../../ir/model/model.ts";
import type { ModuleLoader } from "../../runtime/modules.ts";
import type { Simulator } from "../../runtime/simulator.ts";
import type { Diagnostic } from "../../support/diagnostics/errors.ts";
import { field, isCount, isListOf, isRecord, isText, protocolError } from "./fields.ts";
import type { Frame } from "./frames.ts";

const isShape = isListOf(isCount);

/** `arrays` gives each one's name and shape, in the order of their values. */
function arraysOf({ message, numbers }: Frame): Map<string, DataArray> {
  const arrays = new Map<string, DataArray>();
  let at = 0;
  for (const [name, shape] of field(message, "arrays", isListOf(Array.isArray))) {
    if (!isText(name) || !isShape(shape)) throw protocolError("an array has no name or no shape");
    const end = at + shape.reduce((a, b) => a * b, 1);
    arrays.set(name, { shape, values: numbers.subarray(at, end) });
    at = end;
  }
  if (at !== numbers.length) throw protocolError("the arrays have the wrong size");
  return arrays;
}

/**
 * An outlet is a plain node of the spec whose value goes to the client after each run. One that is `ahead` gives
 * what its synapses will deliver in the next step, so the client needs no call within that step.
 */
function withOutlets(model: Model, outlets: readonly string[], ahead: readonly string[]): Model {
  const objects = new Map(model.objects);
  const early = new Set(ahead);
  for (const path of outlets) {
    const node = objects.get(path);
    if (node?.kind !== "node" || node.function || node.module)
      throw protocolError(`the outlet ${path} is no plain node`);
    const { label, place, dimensions: size } = node;
    const probe = { path, name: outletName(path), label, place, size, every: 1, accumulate: false };
    objects.set(path, { kind: "probe", ...probe, ahead: early.has(path) });
  }
  return { ...model, objects };
}

/** No probe of a spec can have this name. */
export const outletName = (path: string): string => `#${path}`;

/** Puts the arrays that `encoders` names, as they are, in place of those ensembles' unit encoders. */
function withEncoders(model: Model, named: Record<string, unknown>, arrays: ReadonlyMap<string, DataArray>): Model {
  const objects = new Map(model.objects);
  for (const [path, name] of Object.entries(named)) {
    const ensemble = objects.get(path);
    const encoders = arrays.get(`${name}`)?.values;
    if (ensemble?.kind !== "ensemble" || !encoders || encoders.length !== ensemble.neurons * ensemble.dimensions)
      throw protocolError(`the encoders of ${path} do not fit`);
    objects.set(path, { ...ensemble, members: ensemble.members.map((member) => ({ ...member, encoders })) });
  }
  return { ...model, objects };
}

/** @param loader Stands in for every module of the spec. */
export async function openModel(
  frame: Frame,
  loader: ModuleLoader,
): Promise<{ simulator: Simulator; warnings: readonly Diagnostic[] }> {
  const { message } = frame;
  const options = {
    backend: targetOf(field(message, "backend", isText)).name,
    threads: (message.threads ?? undefined) as number | undefined,
    allowModules: true,
    keepStates: true,
    // Whether it moves a synapse depends on the weights' values.
    disablePasses: ["factor-weights"],
  };
  const arrays = arraysOf(frame);
  const files: Files = { ...NO_FILES, bytes: () => new Uint8Array(0), array: (name) => arrays.get(name) };
  const spec = field(message, "spec", isRecord) as Spec.Spec;
  const build = await Build.read(spec, options, undefined, { source: { file: "spec" }, stem: "model", files });
  const model = withOutlets(
    withEncoders(build.model, field(message, "encoders", isRecord), arrays),
    field(message, "outlets", isListOf(isText)),
    field(message, "ahead", isListOf(isText)),
  );
  return {
    simulator: await startPlan(await build.plan(model), { ...options, skipWarmUp: true }, generated, loader),
    warnings: build.warnings,
  };
}
