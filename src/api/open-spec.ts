/** Reads a spec's text, and gives access to the files that it names. */

import { type Files, NO_FILES } from "../frontend/data/files.ts";
import type * as Spec from "../frontend/generated/spec.ts";
import { cached } from "../support/collections.ts";
import type { Source } from "../support/diagnostics/problems.ts";
import { inNode } from "../support/threads/workers.ts";

/** The path of a YAML or JSON file, or a spec as an object. */
export type SpecSource = string | URL | Spec.Spec;

export interface OpenedSpec {
  readonly source: Source;
  readonly stem: string;
  readonly files: Files;
}

const fileAccess = async (): Promise<Files> => (inNode() ? (await import("../io/read.ts")).diskFiles : NO_FILES);

export async function openSpec(spec: SpecSource): Promise<OpenedSpec> {
  const isPath = typeof spec === "string" || spec instanceof URL;
  if (!isPath) return { source: { file: "spec" }, stem: "model", files: await fileAccess() };
  const { readSpecFile, diskFiles } = await import("../io/read.ts");
  return { ...readSpecFile(spec), files: diskFiles };
}

/** All the text that has been read for a spec, as plain data that can go to another thread. */
export interface SpecTexts extends Omit<OpenedSpec, "files"> {
  /** The spec, if it was given as an object, or else the name of its file. */
  readonly spec: Exclude<SpecSource, URL>;
  /** Of the files that it names, by path. */
  readonly named: Map<string, string>;
}

/** A spec for many builds, which read no text twice. */
export interface KeptSpec extends OpenedSpec {
  readonly texts: SpecTexts;
}

function keeping(texts: SpecTexts, files: Files): KeptSpec {
  const text = (path: string): string => cached(texts.named, path, () => files.text(path));
  return { source: texts.source, stem: texts.stem, files: { ...files, text }, texts };
}

export async function keepSpec(spec: SpecSource): Promise<KeptSpec> {
  const { source, stem, files } = await openSpec(spec);
  return keeping({ spec: spec instanceof URL ? source.file : spec, source, stem, named: new Map() }, files);
}

export const reopenSpec = async (texts: SpecTexts): Promise<KeptSpec> => keeping(texts, await fileAccess());
