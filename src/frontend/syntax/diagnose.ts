/** Turns problems into diagnostics, with their lines and columns. */

import { cached } from "../../support/collections.ts";
import type { Diagnostic } from "../../support/diagnostics/errors.ts";
import type { Problem } from "../../support/diagnostics/problems.ts";
import { childOf, keysOf, lineAt, lineStarts, type Outline, outline } from "./positions.ts";
import { atUse } from "./standard-parts.ts";

/** The start and length of what a problem is about. A key that is left out is shown by the object that lacks it. */
function spanOf({ place, point }: Problem, text: string, root: () => Outline | undefined): [number, number] {
  if (typeof point === "number") return [point, 1];
  let entry: { key?: Outline; value?: Outline } = { value: root() };
  let found = true;
  for (const name of keysOf(place)) {
    const child = found && entry.value ? childOf(entry.value, `${name}`) : undefined;
    if (child) entry = child;
    else found = false;
  }
  const { key, value } = entry;
  const isBlock = value?.children !== undefined && !"[{".includes(text[value.start]);
  const target = key && (point === "key" || !found || isBlock || !value || value.start < 0) ? key : value;
  if (!target || target.start < 0) return [0, 1];
  const verbatim = target === value && text.slice(target.start, target.end) === target.text;
  if (typeof point === "object" && verbatim) return [target.start + point.start, point.length];
  return [target.start + Math.max(0, text.slice(target.start, target.end).search(/\S/)), target.end - target.start];
}

/** The most characters of source lines to quote. A large spec on one line would otherwise be repeated for each problem. */
const MOST_QUOTED = 2 ** 24;

function locator(text: string): (problem: Problem) => Partial<Diagnostic> {
  const starts = lineStarts(text);
  const end = text.trimEnd().length;
  let quoted = 0;
  let tree: { root?: Outline } | undefined;
  const root = (): Outline | undefined => {
    tree ??= outline(text);
    return tree.root;
  };
  return (problem) => {
    const [offset, length] = spanOf(problem, text, root);
    const start = Math.max(0, Math.min(offset, end));
    const line = lineAt(starts, start);
    const sourceLine = text.slice(starts[line], starts[line + 1]).trimEnd();
    const column = start - starts[line];
    const quotes = quoted < MOST_QUOTED;
    quoted += sourceLine.length;
    return {
      line: line + 1,
      column: column + 1,
      length: Math.max(1, Math.min(length, sourceLine.length - column)),
      sourceLine: quotes ? sourceLine : undefined,
    };
  };
}

/** Sorts by position and drops repeats, which arise when one default is read for many objects. */
export function diagnose(problems: readonly Problem[]): Diagnostic[] {
  const locators = new Map<string, ReturnType<typeof locator>>();
  const locate = (problem: Problem): Partial<Diagnostic> => {
    const { file, text } = problem.place.source;
    return text === undefined ? {} : cached(locators, file, () => locator(text))(problem);
  };
  const usesOf = (problem: Problem): string[] => {
    const place = problem.place.source.usedAt;
    if (!place) return [];
    const use = { ...problem, place, point: undefined };
    const { line, column } = locate(use);
    const position = line === undefined ? ` ${keysOf(place).join(".")}` : `${line}:${column}`;
    return [`${place.source.file}:${position}`, ...usesOf(use)];
  };
  const diagnostics = new Map<string, Diagnostic>();
  for (const problem of problems.map(atUse)) {
    const { severity, message, hint, place, precision } = problem;
    const { file } = place.source;
    const position = locate(problem);
    const path = keysOf(place).join(".");
    const key = `${file} ${position.line ?? path} ${position.column} ${message}`;
    cached(diagnostics, key, () => ({
      severity,
      message,
      hint,
      file,
      path,
      ...position,
      usedFrom: usesOf(problem),
      ...(precision && { precision }),
    }));
  }
  return [...diagnostics.values()].sort(
    (a, b) =>
      (a.file < b.file ? -1 : +(a.file > b.file)) || (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0),
  );
}
