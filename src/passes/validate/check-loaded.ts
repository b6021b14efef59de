/** Refuses a `start_from` whose matrices were learned on other neurons, or have another shape or other indices. */

import { isIdentity } from "../../ir/matrix.ts";
import { type Loaded, NEURONS, VALUE } from "../../ir/model/connection.ts";
import { derivativeOwner } from "../../ir/model/dynamical-system.ts";
import { layoutDiffers, neuronDifference } from "../../ir/model/identity.ts";
import type { Model } from "../../ir/model/model.ts";
import { outputSize, statePorts } from "../../ir/model/ports.ts";
import {
  decodedOrigin,
  encodingEnsemble,
  loadedEncoders,
  type Projection,
  postUnits,
  preUnits,
  specialProjections,
} from "../../ir/model/projection.ts";
import { count } from "../../support/diagnostics/format.ts";
import { reject } from "../../support/diagnostics/problems.ts";
import type { Context } from "../pass.ts";

function checkEnd(model: Model, projection: Projection, loaded: Loaded, end: "pre" | "post"): void {
  const { place, file, ends, seed } = loaded;
  const refuse = (reason: string, hint: string): never =>
    reject(place, `${projection.label} cannot start from ${file}, which has other neurons: ${reason}`, hint);
  const SAME = "give both ends the names and keys that they were trained with, or train again";
  const { object, port } = end === "pre" ? projection.source : projection.post;
  const found = model.objects.get(derivativeOwner(object) ?? object);
  const own = found?.kind === "ensemble" && !(end === "post" && projection.modulatory) ? found : undefined;
  const saved = ends[end];
  if (!saved || !own) {
    const named = (path?: string): string => (path === undefined ? "no ensemble" : `ensemble "${path}"`);
    if (saved || own) refuse(`there its ${end} is ${named(saved?.path)}, and here ${named(own?.path)}`, SAME);
    return;
  }
  const difference = neuronDifference(saved, own, seed === model.header.seed ? undefined : [seed, model.header.seed]);
  if (difference)
    refuse(
      difference,
      seed === model.header.seed ? SAME : `use seed ${seed}, or train again; --trial varies only the noise`,
    );
  if (end === "post" && (saved.port === VALUE) !== (port === VALUE))
    refuse(`there it leads to the ${saved.port === VALUE ? "value" : "neurons"} of ${own.label}, and here not`, SAME);
  if (loaded.encodersLearned[end] && !loadedEncoders(model, own.path))
    refuse(
      `there the encoders of ${own.label} have learned, and here they are as drawn`,
      "give start_from also to the connection that learned them",
    );
}

const SAME_SHAPE = "give it the inputs and outputs that it was trained with";

function checkShape({ objects }: Model, projection: Projection, loaded: Loaded): void {
  const { matrix, file, place } = loaded;
  if (!matrix) return;
  const { part, values } = matrix;
  const rows = (part === "weights" ? postUnits(objects, projection).list : projection.rows).length;
  const columns = (part === "transform" ? projection.columns : preUnits(objects, projection).list).length;
  if (values.length !== rows * columns)
    reject(
      place,
      `${file} has ${count(values.length, "number")} for the ${part} of ${projection.label}, which needs ${rows} x ${columns}`,
      SAME_SHAPE,
    );
  if (layoutDiffers(loaded, projection, "outputs"))
    reject(
      place,
      `${projection.label} has ${count(projection.rows.length, "output")}, but had ${loaded.traits.outputs} when it learned the ${part} in ${file}`,
      SAME_SHAPE,
    );
}

/** Indices may change where they route values. They may not where they pick neurons, or are multiplied into the matrix. */
function checkIndices({ objects }: Model, projection: Projection, loaded: Loaded): void {
  const { source, columns, post, label } = projection;
  const part = loaded.matrix?.part;
  if (!part) return;
  const pre = objects.get(source.object);
  const takesAll = (): boolean =>
    pre !== undefined && columns.length === outputSize(pre, source.port) && isIdentity(columns);
  const fixed = {
    // Learned decoders stand in for the function, so one that is taken whole may have any size.
    index_pre:
      part !== "transform" && decodedOrigin(objects, source)
        ? !takesAll()
        : pre?.kind === "ensemble" && statePorts(pre).includes(source.port),
    index_post: post.port === NEURONS || (part === "weights" && encodingEnsemble(objects, projection)),
  };
  for (const key of ["index_pre", "index_post"] as const) {
    if (!fixed[key] || !layoutDiffers(loaded, projection, key)) continue;
    const keys = key === "index_pre" ? key : `${key} or members`;
    reject(
      loaded.place,
      `${label} cannot start from ${loaded.file}, where it learned with another ${keys}`,
      "give it the indices that it was trained with, or train again",
    );
  }
}

/** All the connections onto an ensemble share its encoders. */
function checkEncoders(model: Model, { post }: Projection, { encoders, file, place }: Loaded): void {
  const first = encoders && loadedEncoders(model, post.object);
  if (first?.some((values, member) => values.some((value, at) => value !== encoders?.[member][at])))
    reject(
      place,
      `${file} has other encoders for ensemble "${post.object}" than an earlier connection loads`,
      "start both connections from the same checkpoint",
    );
}

export function checkLoaded(model: Model, { problems }: Context): Model {
  for (const projection of specialProjections(model)) {
    const { loaded } = projection;
    if (!loaded) continue;
    problems.attempt(() => {
      for (const end of ["pre", "post"] as const) checkEnd(model, projection, loaded, end);
      checkShape(model, projection, loaded);
      checkIndices(model, projection, loaded);
      checkEncoders(model, projection, loaded);
    });
  }
  return model;
}
