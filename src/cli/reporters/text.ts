import { brief, count } from "../../support/diagnostics/format.ts";
import type { CheckReport, LockReport } from "../../tools/check/check.ts";
import { sharedNote } from "../shared-note.ts";
import { colours, sanitise, table } from "../terminal.ts";
import { figure, figuresOf, verdictOf } from "./outcome.ts";

type FirstRun = Pick<CheckReport, "seed" | "trial">;

function seedsFrom({ seed, trial }: FirstRun, seeds: number): string {
  if (seeds === 1) return `seed ${seed}`;
  return trial === undefined
    ? `mean of seeds ${seed} to ${seed + seeds - 1}`
    : `seed ${seed}, mean of trials ${trial} to ${trial + seeds - 1}`;
}

function lockLines({ file, seeds, updated, entries }: LockReport, first: FirstRun): string[] {
  const rows = entries.map((each) => [`  ${verdictOf(each, updated)}`, each.entry, ...figuresOf(each)]);
  const changed = entries.filter(({ status }) => status !== "same" && status !== "outdated").length;
  const outdated = entries.filter(({ status }) => status === "outdated").length;
  const lines = [
    sanitise(`  ${updated ? "wrote" : "against"} ${file} (${seedsFrom(first, seeds)})`),
    table([["", "", "measured", "locked", "allowed"], ...rows]),
  ];
  const advice = "run nefc check --update";
  if (changed > 0 && !updated)
    lines.push(`  ${count(changed, "entry differs", "entries differ")}; if that is meant, ${advice}`);
  if (outdated > 0 && !updated)
    lines.push(
      `  ${count(outdated, "entry was", "entries were")} locked under an older measure, and not judged; ${advice}`,
    );
  return lines;
}

export function textReport(
  file: string,
  { checks, seed, trial, passed, lock, shared }: CheckReport,
  seeds: number | undefined,
  stream: NodeJS.WriteStream,
): string {
  const { green, red } = colours(stream);
  const rows = checks.flatMap(({ name, measures }) =>
    measures.map((each) => [
      `  ${each.passed ? "pass" : "FAIL"}`,
      name,
      `${each.measure} ${figure(each.value)}`,
      `limit ${brief(each.limit)}`,
    ]),
  );
  const verdict = `${sanitise(file)}: ${passed ? green("passed") : red("failed")}`;
  const own = rows.length > 0 ? [`${verdict} (${seedsFrom({ seed, trial }, seeds ?? 1)})`, table(rows)] : [verdict];
  const note = shared.length > 0 ? [`  ${sharedNote(shared)}`] : [];
  return [...own, ...(lock ? lockLines(lock, { seed, trial }) : []), ...note, ""].join("\n");
}
