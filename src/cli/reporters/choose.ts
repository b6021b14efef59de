import { UsageError } from "../../support/diagnostics/errors.ts";
import { suggest } from "../../support/diagnostics/suggest.ts";
import { github } from "./github.ts";
import { junit } from "./junit.ts";
import { markdown } from "./markdown.ts";
import type { Reporter } from "./outcome.ts";

const REPORTERS = new Map(Object.entries({ junit, github, markdown }));

/** Reads each `NAME` or `NAME=FILE`. Gives the reporters by where they write, with `-` for standard output. */
export function chooseReporters(choices: readonly string[], json = false): Map<string, Reporter> {
  const chosen = new Map<string, Reporter>();
  for (const choice of choices) {
    const [name, ...rest] = choice.split("=");
    const reporter = REPORTERS.get(name);
    const path = rest.join("=") || "-";
    if (!reporter) throw new UsageError(`there is no reporter "${name}"`, suggest(name, REPORTERS.keys(), "reporters"));
    if (chosen.has(path) || (json && path === "-"))
      throw new UsageError(
        `two reports would go to ${path === "-" ? "standard output" : path}`,
        `give one a file of its own, as in --reporter ${name}=FILE`,
      );
    chosen.set(path, reporter);
  }
  return chosen;
}
