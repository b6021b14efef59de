import { total } from "../../support/collections.ts";
import { headline } from "../../support/diagnostics/errors.ts";
import { sanitise } from "../terminal.ts";
import { type Reporter, reasonsOf, rowsOf, type SpecOutcome } from "./outcome.ts";

/** XML cannot hold control characters, U+FFFE or U+FFFF, even as references. */
const escaped = (text: string): string =>
  sanitise(text)
    .replace(/[\ufffe\uffff]/g, " ")
    .replace(/[&<>"\n]/g, (character) => `&#${character.charCodeAt(0)};`);

interface Case {
  readonly name: string;
  readonly element: "failure" | "error" | "skipped" | "system-out";
  readonly message: string;
}

const casesOf = (outcome: SpecOutcome): Case[] =>
  "failure" in outcome
    ? [{ name: "spec", element: "error", message: reasonsOf(outcome.failure).join("\n") }]
    : rowsOf(outcome).map(({ entry, failed, allowed, message }) => ({
        name: entry,
        element: failed ? "failure" : allowed === undefined ? "skipped" : "system-out",
        message,
      }));

function countsOf(cases: readonly Case[]): string {
  const having = (kind: Case["element"]): number => total(cases, ({ element }) => +(element === kind));
  return `tests="${cases.length}" failures="${having("failure")}" errors="${having("error")}"`;
}

function suiteOf(outcome: SpecOutcome): string[] {
  const file = escaped(outcome.file);
  const cases = casesOf(outcome);
  const warnings = "report" in outcome ? outcome.report.warnings.map(headline) : [];
  return [
    `  <testsuite name="${file}" ${countsOf(cases)}>`,
    ...cases.flatMap(({ name, element, message }) => [
      `    <testcase name="${escaped(name)}" classname="${file}" file="${file}">`,
      `      <${element}${element === "system-out" ? "" : ` message="${escaped(message)}"`}>${escaped(message)}</${element}>`,
      "    </testcase>",
    ]),
    ...(warnings.length > 0 ? [`    <system-err>${escaped(warnings.join("\n"))}</system-err>`] : []),
    "  </testsuite>",
  ];
}

export const junit: Reporter = (outcomes) =>
  [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="nefc check" ${countsOf(outcomes.flatMap(casesOf))}>`,
    ...outcomes.flatMap(suiteOf),
    "</testsuites>\n",
  ].join("\n");
