/** Warns of unknown options in a call of the library. */

import type { Diagnostic } from "../support/diagnostics/errors.ts";
import { suggest } from "../support/diagnostics/suggest.ts";
import { printWarning } from "./warning.ts";

/** Every key of a call's options. The type checker asks for each new one. */
export type OptionNames<Options> = Record<keyof Options, true>;

/** Gives a warning for each option that is not `known`. It also prints them, since most calls have no result to hold one. */
export function warnOfUnknown(call: string, options: object | undefined, known: object): Diagnostic[] {
  const unknown = Object.entries(options ?? {}).filter(
    ([name, value]) => value !== undefined && !Object.hasOwn(known, name),
  );
  return unknown.map(([name]) => {
    const message = `${call} has no option "${name}", so it is ignored`;
    const hint = suggest(name, Object.keys(known), "options");
    printWarning(message, hint);
    return { severity: "warning", message, hint, file: call, path: name };
  });
}
