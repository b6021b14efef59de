import type { Diagnostic } from "../../../support/diagnostics/errors.ts";
import { html } from "./dom.ts";

function describe({ severity, message, hint, file, line, column = 1, length = 1, sourceLine }: Diagnostic) {
  const place = line === undefined ? file : `${file}, line ${line}`;
  const item = html("div", { class: severity }, html("p", {}, html("strong", {}, `${place}: `), message));
  if (sourceLine !== undefined) {
    const from = column - 1;
    const to = column - 1 + length;
    const marked = html("mark", {}, sourceLine.slice(from, to));
    item.append(html("pre", {}, `${line} | `, sourceLine.slice(0, from), marked, sourceLine.slice(to)));
  }
  item.append(html("p", {}, hint));
  return item;
}

/** Errors show in full, and warnings fold away. */
export function describeProblems(diagnostics: readonly Diagnostic[], hasModel: boolean): HTMLElement[] {
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  if (errors.length > 0) {
    const advice = `Mend the spec and save it.${hasModel ? " Until then, this is the last model that compiled." : ""}`;
    return [...errors.map(describe), html("p", { class: "advice" }, advice)];
  }
  if (diagnostics.length === 0) return [];
  const summary = html("summary", {}, diagnostics.length === 1 ? "1 warning" : `${diagnostics.length} warnings`);
  return [html("details", {}, summary, ...diagnostics.map(describe))];
}
