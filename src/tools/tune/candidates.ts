/** Lists the candidates: values in a spec's text that might set a size or a radius. `settings.ts` tests what each does. */

import { cursorAt, type Scope } from "../../frontend/cursor.ts";
import { replaceScalar, setValue, type Value } from "../../frontend/syntax/edit.ts";
import { type Keys, nodeAt, type Outline } from "../../frontend/syntax/positions.ts";
import { range } from "../../ir/matrix.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { brief } from "../../support/diagnostics/format.ts";

export type Quantity = "neurons" | "radius";

export interface Candidate {
  readonly keys: Keys;
  /** The value as it is written, for the report. */
  readonly before: string;
  /** The current number; for a list, its first element. */
  readonly value: number;
  /** No other value can depend on this one. */
  readonly isolated: boolean;
  /** What to write for a new number: the number itself, a scaled list, or an expression such as `25*D`. */
  form(value: number): Value;
  write(text: string, keys: Keys, value: Value): string;
}

const networkKeys = (names: readonly string[]): string[] => names.flatMap((name) => ["networks", name]);

export const shown = (node: Outline | undefined): string =>
  node?.children ? `[${[...node.children.values()].map(({ value }) => shown(value)).join(", ")}]` : (node?.text ?? "-");

/** The params of the spec and of its networks, and those that `with` sets or could set, which an ensemble can see. */
export function paramCandidates(root: Outline, scope: Scope, { path, place }: Ensemble): Candidate[] {
  const networks = path.split(".").slice(0, -1);
  const params = cursorAt(scope, place)?.scope.params;
  const candidate = (keys: Keys, value: number): Candidate[] => {
    const node = nodeAt(root, keys);
    const write = node && !node.children ? replaceScalar : setValue;
    return value > 0
      ? [{ keys, value, before: node ? shown(node) : `${value}`, isolated: false, form: (each) => each, write }]
      : [];
  };
  const written = (keys: Keys): Candidate[] =>
    [...(nodeAt(root, keys)?.children ?? [])].flatMap(([name, { value }]) =>
      candidate([...keys, name], Number(value.text)),
    );
  return range(networks.length + 1).flatMap((depth) => {
    const network = networkKeys(networks.slice(0, depth));
    if (!nodeAt(root, [...network, "use"])) return written([...network, "params"]);
    const inner = [...(params?.names() ?? [])].flatMap((name) => {
      const items = params?.get(name)?.items ?? [];
      return items.length === 1 && items[0].op === "const" ? candidate([...network, "with", name], items[0].value) : [];
    });
    return [...written([...network, "with"]), ...inner];
  });
}

/** A whole factor at either end of a product, as in `50*D`. */
const FACTOR = /^\d+(?=\s*\*[^*])|(?<=[^*]\*\s*)\d+$/;

/** The ensemble's own key, and those in the `defaults` around it, the nearest first. They need not exist. */
export function placesOf({ path }: Ensemble, key: string): { own: Keys; defaults: Keys[] } {
  const names = path.split(".");
  const networks = names.slice(0, -1);
  return {
    own: [...networkKeys(networks), "ensembles", names[networks.length], key],
    defaults: range(networks.length + 1).map((up) => [
      ...networkKeys(networks.slice(0, networks.length - up)),
      "defaults",
      "ensemble",
      key,
    ]),
  };
}

/** Replaces a list element by element, which keeps its layout and its comments. */
const replaceElements = (text: string, keys: Keys, list: Value): string =>
  (list as readonly Value[]).reduce<string>((edited, each, k) => replaceScalar(edited, [...keys, `${k}`], each), text);

/** First the place where the ensemble's value is written, even in `defaults` or behind an alias; then a key of its own. */
export function valueCandidates(root: Outline, ensemble: Ensemble, quantity: Quantity): Candidate[] {
  const { own, defaults } = placesOf(ensemble, quantity);
  const keys = [own, ...defaults].find((each) => nodeAt(root, each));
  const node = keys && nodeAt(root, keys);
  const values = quantity === "neurons" ? [ensemble.neurons] : ensemble.radius;
  const [value] = values;
  const isUniform = !node?.children && values.every((each) => each === value);
  const form = (first: number): Value =>
    isUniform ? first : values.map((each) => Number(brief((each * first) / value, 3)));
  const whole = { value, form, before: node ? shown(node) : `${value}`, isolated: !node?.anchored };

  const candidates: Candidate[] = [];
  if (keys && node?.text !== undefined) {
    const { text } = node;
    const factor = quantity === "neurons" && FACTOR.exec(text);
    if (factor)
      candidates.push({
        ...whole,
        keys,
        value: Number(factor[0]),
        form: (each) => text.replace(FACTOR, `${each}`),
        write: replaceScalar,
      });
    candidates.push({ ...whole, keys, write: replaceScalar });
  }
  const elements = [...(node?.children ?? [])];
  const isList = elements.every(([key, { value }], k) => key === `${k}` && value.text !== undefined);
  if (keys && isList && elements.length === values.length)
    candidates.push({ ...whole, keys, isolated: false, write: replaceElements });
  if (nodeAt(root, own.slice(0, -1))) candidates.push({ ...whole, keys: own, write: setValue });
  return candidates;
}
