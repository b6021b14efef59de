import { headline } from "../../support/diagnostics/errors.ts";
import { sharedNote } from "../shared-note.ts";
import { sanitise } from "../terminal.ts";
import { figuresOf, type Reporter, reasonsOf, rowsOf, type SpecOutcome } from "./outcome.ts";

/** An underscore within a word is no emphasis. */
const escaped = (text: string): string =>
  sanitise(text)
    .replaceAll("\n", " ")
    .replace(/[\\`*[\]<>|&~#$@]|(?<![a-z\d])_|_(?![a-z\d])/gi, "\\$&");

const bullets = (lines: readonly string[]): string[] => lines.map((line) => `- ${escaped(line)}`);

const tableRow = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;

function sectionOf(outcome: SpecOutcome): string[] {
  const heading = (verdict: string): string => `### ${escaped(outcome.file)}: ${verdict}\n`;
  if ("failure" in outcome) return [heading("not checked"), ...bullets(reasonsOf(outcome.failure))];
  const { passed, warnings, shared } = outcome.report;
  return [
    heading(passed ? "passed" : "failed"),
    tableRow(["result", "error", "measured", "locked", "allowed"]),
    tableRow(["---", "---", "---:", "---:", "---:"]),
    ...rowsOf(outcome).map((row) =>
      tableRow([row.failed ? `**${row.verdict}**` : row.verdict, escaped(row.entry), ...figuresOf(row)]),
    ),
    ...(shared.length > 0 ? ["", escaped(sharedNote(shared))] : []),
    ...(warnings.length > 0 ? ["", ...bullets(warnings.map(headline))] : []),
  ];
}

export const markdown: Reporter = (outcomes) => outcomes.map((each) => `${sectionOf(each).join("\n")}\n`).join("\n");
