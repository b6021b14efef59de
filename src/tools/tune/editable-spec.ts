/** A spec's file. Edited versions of its text can be read and written as if they were that file. */

import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import type { Files } from "../../frontend/data/files.ts";
import type * as Spec from "../../frontend/generated/spec.ts";
import { type Overrides, readSpec, type SpecScopes } from "../../frontend/read-spec.ts";
import { replaceScalar } from "../../frontend/syntax/edit.ts";
import { parse } from "../../frontend/syntax/parse.ts";
import { type Keys, type Outline, outline } from "../../frontend/syntax/positions.ts";
import { decodeText, encodingOf } from "../../io/encoding.ts";
import { inputAt, isSameFile } from "../../io/inputs.ts";
import { diskFiles, textOf } from "../../io/read.ts";
import { openSink, writeFiles } from "../../io/sink.ts";
import type { Check } from "../../ir/model/check.ts";
import type { Model } from "../../ir/model/model.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { invariant, Problems } from "../../support/diagnostics/problems.ts";

export interface ParsedSpec {
  readonly model: Model;
  readonly checks: readonly Check[];
  readonly written: SpecScopes;
}

/** The keys whose value may be a path. */
const PATH_KEYS = new Set(["use", "file", "module", "signal", "values", "start_from"]);

/** The text in the encoding of `original`, with its byte-order mark. */
function encodeLike(original: Uint8Array, text: string): Uint8Array {
  const bytes = encodingOf(original)?.encode(text) ?? Buffer.from(text);
  if (decodeText(bytes) === text) return bytes;
  throw new UsageError(
    "the spec's encoding lacks a character of a path",
    "write the output beside the spec, or save the spec as UTF-8",
  );
}

export class EditableSpec {
  readonly text: string;
  readonly original: ParsedSpec;
  private readonly bytes: Uint8Array;
  /** The relative paths that the spec names itself, and every file that it needs. */
  private readonly named = new Set<string>();
  private readonly needed = new Set<string>();

  /** The spec must be valid. */
  constructor(
    readonly file: string,
    private readonly overrides: Overrides,
  ) {
    this.bytes = diskFiles.bytes(file);
    this.text = textOf(this.bytes);
    const original = this.read(this.text);
    invariant(original, "a spec that was valid cannot be read");
    this.original = original;
  }

  /** What the text declares, or nothing if it is not valid. */
  read(text: string): ParsedSpec | undefined {
    const problems = new Problems();
    const source = { file: this.file, text };
    const files: Files = {
      ...diskFiles,
      resolve: (name, from) => {
        if (from === this.file && !isAbsolute(name)) this.named.add(name);
        this.needed.add(diskFiles.resolve(name, from));
        return diskFiles.resolve(name, from);
      },
    };
    const parsed = problems.attempt(() =>
      readSpec(parse(source, text, problems), { source, stem: "", files }, this.overrides, problems),
    );
    return problems.failed ? undefined : parsed;
  }

  /** Each relative path in the text, once. */
  private paths(text: string): { keys: Keys; name: string }[] {
    const found: { keys: Keys; name: string }[] = [];
    const seen = new Set<Outline>();
    const visit = (node: Outline, keys: Keys): void => {
      if (seen.has(node)) return;
      const isPath = node.text !== undefined && this.named.has(node.text) && PATH_KEYS.has(keys[keys.length - 1]);
      if (isPath) found.push({ keys, name: node.text });
      if (isPath || node.children) seen.add(node);
      for (const [key, { value }] of node.children ?? []) visit(value, [...keys, key]);
    };
    const root = this.named.size > 0 ? outline(text).root : undefined;
    if (root) visit(root, []);
    return found;
  }

  /** The text as a spec object, with its paths made absolute so that they work from any folder. */
  spec(text: string): Spec.Spec {
    const absolute = this.paths(text).reduce(
      (edited, { keys, name }) => replaceScalar(edited, keys, resolve(diskFiles.resolve(name, this.file))),
      text,
    );
    return parse({ file: this.file }, absolute, new Problems()) as Spec.Spec;
  }

  /** The paths that must change for the spec to find its files from `output`. */
  moves(output: string): { keys: Keys; before: string; after: string }[] {
    return this.paths(this.text).flatMap(({ keys, name }) => {
      const target = resolve(diskFiles.resolve(name, this.file));
      const finds = (path: string): boolean => isSameFile(resolve(diskFiles.resolve(path, output)), target);
      if (finds(name)) return [];
      const path = relative(dirname(output), target).replaceAll(sep, "/");
      const marked = /^\.\.\//.test(path) || isAbsolute(path) ? path : `./${path}`;
      return [{ keys, before: name, after: marked }];
    });
  }

  /** Fails now, rather than after the search, if `output` must not or cannot be written. */
  requireWritable(output: string): void {
    const hint = "name another file with -o";
    if (isSameFile(output, this.file))
      throw new UsageError(`${output} is the spec itself, which tune leaves alone`, hint);
    if (inputAt(output, this.needed)) throw new UsageError(`${output} is a file that the spec reads`, hint);
    openSink(output).discard();
  }

  write(output: string, text: string): void {
    writeFiles(new Map([[output, (sink) => sink.write(encodeLike(this.bytes, text))]]));
  }
}
