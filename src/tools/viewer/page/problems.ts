import type { Diagnostic } from "../../../support/diagnostics/errors.ts";
import type { Warning } from "../protocol.ts";
import { button, html, setText } from "./dom.ts";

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

/** The strip under the page's header. Errors show in full, and warnings fold away behind the first of them. */
export class ProblemList {
  readonly element = html("div", { class: "problems", role: "alert" });
  private readonly count = html("strong");
  private readonly first = html("span");
  private readonly list = html("div");
  /** It stays in the page while a run's warnings change, so that it stays open and keeps the focus. */
  private readonly folder = html(
    "details",
    { "aria-live": "off" },
    html("summary", {}, this.count, this.first),
    this.list,
  );
  private diagnostics: readonly Diagnostic[] = [];
  private warnings: readonly Warning[] = [];
  private listed = "";

  constructor(private readonly select: (path: string) => void) {}

  /** The problems of the spec as it was last read. */
  setDiagnostics(diagnostics: readonly Diagnostic[], hasModel: boolean): void {
    this.diagnostics = diagnostics;
    const errors = diagnostics.filter(({ severity }) => severity === "error");
    const advice = `Mend the spec and save it.${hasModel ? " Until then, this is the last model that compiled." : ""}`;
    if (errors.length > 0)
      this.element.replaceChildren(...errors.map(describe), html("p", { class: "advice" }, advice));
    else this.setWarnings(this.warnings);
  }

  /** Those of the model that is shown, and of its run. */
  setWarnings(warnings: readonly Warning[]): void {
    this.warnings = warnings;
    if (this.diagnostics.some(({ severity }) => severity === "error")) return;
    // Those of the view are the spec's alone, since saving the layout mends them.
    const located = warnings.filter(({ about }) => about.length > 0);
    const known = new Set(located.map(({ path, message }) => path + message));
    const others = this.diagnostics.filter(({ path, message }) => !known.has(path + message));
    const all = [...located, ...others.map((other) => ({ ...other, about: [] }))];
    if (all.length === 0 || !this.folder.isConnected)
      this.element.replaceChildren(...(all.length > 0 ? [this.folder] : []));
    const listed = JSON.stringify(all);
    if (listed === this.listed) return;
    this.listed = listed;
    setText(this.count, all.length === 1 ? "1 warning" : `${all.length} warnings`);
    setText(this.first, all[0]?.message ?? "");
    this.list.replaceChildren(
      ...all.map((warning) => {
        const item = describe(warning);
        const [path] = warning.about;
        if (path) item.firstElementChild?.append(button("Show", () => this.select(path), { title: `Show ${path}` }));
        return item;
      }),
    );
  }
}
