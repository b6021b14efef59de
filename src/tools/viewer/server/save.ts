/** Writes `view` into a spec, and nothing else. */

import { accessSync, constants } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { isView } from "../../../frontend/readers/view.ts";
import { setSection, type ValueMap } from "../../../frontend/syntax/edit.ts";
import { parse } from "../../../frontend/syntax/parse.ts";
import { decodeText, encodingOf } from "../../../io/encoding.ts";
import { writeFiles } from "../../../io/sink.ts";
import { writing } from "../../../io/system-error.ts";
import { UsageError } from "../../../support/diagnostics/errors.ts";
import { Problems } from "../../../support/diagnostics/problems.ts";
import { revisionOf, type Sources } from "./sources.ts";

/** Characters to write as escapes: in a Unicode file those that YAML forbids, and in any other file all beyond ASCII. */
const UNPRINTABLE = /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g;
const BEYOND_ASCII = /[^ -~]/g;

function dataOf(file: string, text: string): object | undefined {
  const problems = new Problems();
  const data = problems.attempt(() => parse({ file }, text, problems) as object);
  return problems.failed ? undefined : data;
}

/** The bytes of a spec with another view. They are parsed again, to be sure that nothing else has changed. */
export function withView(file: string, bytes: Uint8Array, view: unknown): Uint8Array {
  if (!isView(view)) throw new UsageError("the layout is not valid", "check the settings of its panels");
  const text = decodeText(bytes);
  const encoding = encodingOf(bytes);
  if (!encoding) throw new UsageError(`the encoding of ${file} cannot be kept`, "save it as UTF-8");
  const unsafe = encoding.unicode ? UNPRINTABLE : BEYOND_ASCII;
  const edited = encoding.encode(setSection(text, "view", view as ValueMap, unsafe));
  if (isDeepStrictEqual(dataOf(file, decodeText(edited)), { ...dataOf(file, text), view })) return edited;
  throw new UsageError(`the view of ${file} cannot be replaced alone`, "move its anchors out of it, or remove it");
}

/** Returns the file's new revision. */
export function saveView(sources: Sources, view: unknown, revision: string): string {
  const { file } = sources;
  const bytes = withView(file, sources.bytes(), view);
  if (revision !== revisionOf(sources.bytes()) || !sources.isIntact())
    throw new UsageError(`${file} has changed since it was read`, "save again once it has been loaded with no error");
  try {
    // A rename would replace a read-only file too.
    writing(file, () => accessSync(file, constants.W_OK));
    writeFiles(new Map([[file, (sink) => sink.write(bytes)]]));
  } catch (error) {
    throw new UsageError((error as Error).message, "the file is as it was");
  }
  sources.wrote(bytes);
  return revisionOf(bytes);
}
