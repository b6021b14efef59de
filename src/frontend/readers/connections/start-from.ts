/** Reads a connection's `start_from`. `check-loaded` compares the neurons, once they are drawn. */

import { type Loaded, VALUE } from "../../../ir/model/connection.ts";
import { savedEnds } from "../../../ir/model/identity.ts";
import type { Model } from "../../../ir/model/model.ts";
import { matrixPath } from "../../../ir/model/names.ts";
import type { Projection } from "../../../ir/model/projection.ts";
import { type Checkpoint, decodeCheckpoint } from "../../../runtime/checkpoint/file.ts";
import { learnedEncoders, learnedIn } from "../../../runtime/checkpoint/learned.ts";
import { cached } from "../../../support/collections.ts";
import { UsageError } from "../../../support/diagnostics/errors.ts";
import { listing } from "../../../support/diagnostics/format.ts";
import type { Cursor } from "../../cursor.ts";
import { requireWeighted } from "./learning-rules.ts";

const PARTS = ["weights", "decoders", "transform"] as const;

function open(cursor: Cursor<string>, file: string): Checkpoint {
  const { files, checkpoints } = cursor.scope.data;
  try {
    return cached(checkpoints, file, () => decodeCheckpoint(files.bytes(file)));
  } catch (error) {
    const { message } = error as Error;
    if (error instanceof UsageError) return cursor.reject(`cannot use ${file}: ${message}`, error.hint);
    return cursor.reject(
      `cannot read ${file}: ${message}`,
      "write it with nefc run --save; its path is relative to the spec",
    );
  }
}

function rejectUnlearned(cursor: Cursor<string>, file: string, saved: Checkpoint, { label }: Projection): never {
  const learned = learnedIn(saved);
  const others = saved.identity.parts
    .map(([name]) => name.replace(/^connection /, ""))
    .filter((path) => PARTS.some((part) => learned(matrixPath(path, part))));
  return cursor.reject(
    `${file} holds nothing that ${label} learned${others.length > 0 ? `; it has the matrices of ${listing(others)}` : ""}`,
    "in the spec that saves it, the connection needs the same name, a rule, and a probe that depends on it",
  );
}

export function readStartFrom(cursor: Cursor<string>, projection: Projection, objects: Model["objects"]): Loaded {
  const { path, source, post, modulatory } = projection;
  const file = cursor.scope.data.files.resolve(cursor.value, cursor.source.file);
  const saved = open(cursor, file);
  const learned = learnedIn(saved);
  const ends = savedEnds(saved.identity, path);
  const [matrix] = PARTS.flatMap((part) => {
    const values = learned(matrixPath(path, part));
    return values ? [{ part, values }] : [];
  });
  const [ofPre, ofPost] = [ends.pre, ends.post].map((end) => end && learnedEncoders(learned, end.path));
  const encoders = ends.post?.port === VALUE ? ofPost : undefined;
  if (!matrix && !encoders) rejectUnlearned(cursor, file, saved, projection);
  if (![matrix?.values ?? [], ...(encoders ?? [])].every((values) => values.every(Number.isFinite)))
    cursor.reject(`the weights in ${file} are not finite`, "train again, with a lower rate");

  if (matrix && matrix.part !== "transform") requireWeighted(cursor.place, '"start_from"', objects, source);
  const target = objects.get(post.object);
  const hasNeurons = target?.kind === "ensemble" && target.mode !== "direct" && target.mode !== "express";
  if ((encoders || matrix?.part === "weights") && (!hasNeurons || modulatory))
    cursor.reject(
      `${file} has learned ${encoders ? "encoders" : "weights"}, but ${projection.label} reaches no neurons`,
      "connect it to the ensemble that it was trained with, in spike or rate mode",
    );
  const traits = new Map(saved.identity.parts);
  return {
    place: cursor.place,
    file,
    seed: Number(traits.get("the spec")?.seed),
    ends,
    traits: traits.get(`connection ${path}`) ?? {},
    encodersLearned: { pre: Boolean(ofPre), post: Boolean(ofPost) },
    matrix,
    encoders,
  };
}
