/** Validates data against the schema, and turns ajv's errors into messages. */

import type { ErrorObject } from "ajv";
import { cached } from "../support/collections.ts";
import {
  type Place,
  type Problem,
  type Problems,
  reject,
  type Source,
  within,
} from "../support/diagnostics/problems.ts";
import { suggest, typographyHint } from "../support/diagnostics/suggest.ts";
import { validate } from "./generated/validate.js";
import { DECIMAL_HINT, QUOTING_HINT } from "./syntax/hints.ts";
import { nengoKeyHint } from "./syntax/nengo-hints.ts";

export const FORMAT_VERSION = 1;

/** What failed validation, so that readers can pass over it and go on with the rest. */
export interface Flaws {
  /** The keys of each map or list whose values have the wrong type. */
  readonly values: Map<unknown, Set<string>>;
  readonly withUnknownKeys: Set<unknown>;
}

const TYPE_WORDS: Readonly<Record<string, string>> = {
  number: "a number",
  integer: "a whole number",
  string: "text",
  boolean: "true or false",
  array: "a list",
  object: "a map",
};

function describe(value: unknown): string {
  if (value === null || value === undefined) return "empty";
  if (typeof value === "object") return Array.isArray(value) ? "a list" : "a map";
  return typeof value === "string" ? `the text "${value.slice(0, 40)}"` : `${value}`;
}

function wording({ keyword, params, data, parentSchema }: ErrorObject, name: string): [message: string, hint: string] {
  const about = `${parentSchema?.description ?? ""}`.replace(/^./, (first) => first.toLowerCase());
  if (keyword === "enum") {
    return [`${name} cannot be ${describe(data)}`, suggest(`${data}`, params.allowedValues.map(String), "choices")];
  }
  if (keyword === "required") return [`"${params.missingProperty}" is missing`, `expected here: ${about}`];
  if (keyword === "minItems" || keyword === "maxItems")
    return [`${name} has too ${keyword === "minItems" ? "few" : "many"} items`, `expected here: ${about}`];
  if (keyword !== "type") return [`${name} cannot be ${describe(data)}`, about];
  const types: string[] = [params.type].flat();
  const expected = types.map((type) =>
    type === "string" && types.includes("number") ? "an expression" : TYPE_WORDS[type],
  );
  const hint =
    data === null ? `give it a value${types.includes("object") ? ", or {} for none" : ""}` : `expected here: ${about}`;
  return [`${name} must be ${expected.join(" or ")}, but it is ${describe(data)}`, hint];
}

/** In `{synapse: 0,01}`, the digits after the comma become a key. */
const cutHint = (key: string): string => (/^\d+$/.test(key) ? `${DECIMAL_HINT}; and ${QUOTING_HINT}` : QUOTING_HINT);

function unknownKey({ params, data, parentSchema }: ErrorObject, place: Place): Omit<Problem, "severity"> {
  const key = `${params.additionalProperty}`;
  const known = Object.keys(parentSchema?.properties);
  // YAML cuts `{function: max(x, 0)}` at the comma, which leaves a key with no value.
  const cut = (data as Record<string, unknown>)[key] === null && /[^\w ]|^\d/.test(key);
  const hint = cut
    ? (typographyHint(key) ?? cutHint(key))
    : (nengoKeyHint(key, known) ?? suggest(key, known, "keys here"));
  return { place: within(place, key), message: `unknown key "${key}"`, hint, point: "key" };
}

export function checkSchema(data: unknown, source: Source, problems: Problems): Flaws {
  const root: Place = { source };
  if (typeof data !== "object" || data === null || Array.isArray(data)) {
    reject(
      root,
      `a spec must be a map, but this is ${describe(data)}`,
      typographyHint(`${data}`) ?? "write keys such as ensembles: and probes: at the top level",
    );
  }
  if ("nefc" in data && typeof data.nefc === "number" && data.nefc > FORMAT_VERSION) {
    const message = `the spec has format version ${data.nefc}, and this nefc reads up to version ${FORMAT_VERSION}`;
    reject(within(root, "nefc"), message, "upgrade nefc");
  }
  const flaws: Flaws = { values: new Map(), withUnknownKeys: new Set() };
  for (const error of validate(data) ? [] : (validate.errors ?? [])) {
    // An `if` error only repeats that one of its branches has failed.
    if (error.keyword === "if") continue;
    const keys = error.instancePath
      .split("/")
      .slice(1)
      .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
    const place = keys.reduce(within, root);
    // A view has no effect on the model, so its errors are only warnings. The view of a used file is never shown.
    if (keys[0] === "view" && source.usedAt) continue;
    const severity = keys[0] === "view" ? "warning" : "error";
    if (error.keyword === "additionalProperties") {
      flaws.withUnknownKeys.add(error.data);
      problems.add({ severity, ...unknownKey(error, place) });
      continue;
    }
    const parent = keys.slice(0, -1).reduce((value: unknown, key) => (value as Record<string, unknown>)[key], data);
    const key = keys[keys.length - 1];
    cached(flaws.values, parent, () => new Set()).add(key);
    const [message, hint] = wording(error, Array.isArray(parent) ? "this item" : `"${key}"`);
    const cut = error.data === null && !Array.isArray(parent) && /^\d+$/.test(key);
    const typography = typographyHint(typeof error.data === "string" ? error.data : key);
    problems.add({ severity, place, message, hint: cut ? `${DECIMAL_HINT}; or ${hint}` : (typography ?? hint) });
  }
  return flaws;
}
