/** Reads what a model has learned from its checkpoint, for `inspect --resume`. */

import { identityOf } from "../ir/model/identity.ts";
import type { Ensemble, Model, Weights } from "../ir/model/model.ts";
import { changesEncoders, loadedEncoders, specialProjections } from "../ir/model/projection.ts";
import { handWired } from "../passes/expand/dynamics/hand-wired.ts";
import { type Checkpoint, decodeCheckpoint } from "../runtime/checkpoint/file.ts";
import { learnedEncoders, learnedIn } from "../runtime/checkpoint/learned.ts";
import { requireSameModel } from "../runtime/checkpoint/snapshot.ts";
import { UsageError } from "../support/diagnostics/errors.ts";

export interface ResumeOptions {
  /** A checkpoint of this model, as a path or as bytes, whose learned values are given in place of the first ones. */
  readonly resume?: string | Uint8Array;
}

/** Throws if the checkpoint is of another model. */
export async function openResumed(model: Model, { resume }: ResumeOptions): Promise<Checkpoint | undefined> {
  if (resume === undefined) return undefined;
  const bytes = typeof resume === "string" ? (await import("../io/checkpoint.ts")).readCheckpoint(resume) : resume;
  const saved = decodeCheckpoint(bytes);
  requireSameModel(saved, identityOf(handWired(model), []));
  return saved;
}

function refuseMissing(what: string): never {
  throw new UsageError(
    `the checkpoint does not hold ${what}`,
    "in the spec that saves it, the connection needs the same rule, and a probe that depends on it",
  );
}

/** A matrix as it was in the saved run, if it learned or a program set it. */
export function savedMatrix(saved: Checkpoint, weights: Weights): Float64Array | undefined {
  const { path, label, rows, columns, learning, setting } = weights;
  const learned = learnedIn(saved)(path);
  if (learned?.length === rows * columns) return learned;
  if (learning) return refuseMissing(label);
  const set = saved.settings.find(([name]) => name === setting?.name);
  return set && Float64Array.from(set[1]);
}

/** Each member's encoders, if they are from the checkpoint or from `start_from`. */
export function trainedEncoders(
  model: Model,
  { path, label }: Ensemble,
  saved?: Checkpoint,
): readonly Float64Array[] | undefined {
  if (!saved) return loadedEncoders(model, path);
  const change = specialProjections(model).some((each) => each.post.object === path && changesEncoders(each));
  return change ? (learnedEncoders(learnedIn(saved), path) ?? refuseMissing(`the encoders of ${label}`)) : undefined;
}
