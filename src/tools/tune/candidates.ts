import { cursorAt } from "../../frontend/cursor.ts";
import { replaceScalar, setValue, type Value } from "../../frontend/syntax/edit.ts";
import { type Keys, nodeAt, type Outline } from "../../frontend/syntax/positions.ts";
import { range } from "../../ir/matrix.ts";
import type { Ensemble } from "../../ir/model/model.ts";
import { brief } from "../../support/diagnostics/format.ts";

/** The places in a spec's text at which a size or a radius might be changed. `knobs.ts` finds out what each does. */

export type Quantity = "neurons" | "radius";

export interface Site {
  readonly keys: Keys;
  /** What stands there now, for people. */
  readonly before: string;
  /** The number that stands there; for a list, its first. */
  readonly value: number;
  /** Nothing else can depend on it. */
  readonly private: boolean;
  /** What is to stand there in place of `value`. */
  form(value: number): Value;
  write(text: string, keys: Keys, value: Value): string;
}

const networkKeys = (names: readonly string[]): string[] => names.flatMap((name) => ["networks", name]);

const shown = (node: Outline | undefined): string =>
  node?.children ? `[${[...node.children.values()].map(({ value }) => shown(value)).join(", ")}]` : (node?.text ?? "-");

/** The params of the spec and of its networks, and those that `with` sets or could set, which an ensemble can see. */
export function paramSites(root: Outline, { path, place }: Ensemble): Site[] {
  const networks = path.split(".").slice(0, -1);
  const params = cursorAt(place)?.scope.params;
  const site = (keys: Keys, value: number): Site[] => {
    const node = nodeAt(root, keys);
    const write = node && !node.children ? replaceScalar : setValue;
    return value > 0
      ? [{ keys, value, before: node ? shown(node) : `${value}`, private: false, form: (each) => each, write }]
      : [];
  };
  const written = (keys: Keys): Site[] =>
    [...(nodeAt(root, keys)?.children ?? [])].flatMap(([name, { value }]) => site([...keys, name], Number(value.text)));
  return range(networks.length + 1).flatMap((depth) => {
    const network = networkKeys(networks.slice(0, depth));
    if (!nodeAt(root, [...network, "use"])) return written([...network, "params"]);
    const inner = [...(params?.names() ?? [])].flatMap((name) => {
      const items = params?.get(name)?.items ?? [];
      return items.length === 1 && items[0].op === "const" ? site([...network, "with", name], items[0].value) : [];
    });
    return [...written([...network, "with"]), ...inner];
  });
}

/** A whole factor at either end of a product, as in `50*D`. */
const FACTOR = /^\d+(?=\s*\*[^*])|(?<=[^*]\*\s*)\d+$/;

/** Where the ensemble's value is written, be it in `defaults` or behind an alias, and then a key of its own. */
export function valueSites(root: Outline, ensemble: Ensemble, quantity: Quantity): Site[] {
  const names = ensemble.path.split(".");
  const networks = names.slice(0, -1);
  const own = [...networkKeys(networks), "ensembles", names[networks.length], quantity];
  const defaults = range(networks.length + 1).map((up) => [
    ...networkKeys(networks.slice(0, networks.length - up)),
    "defaults",
    "ensemble",
    quantity,
  ]);
  const keys = [own, ...defaults].find((each) => nodeAt(root, each));
  const node = keys && nodeAt(root, keys);
  const values = quantity === "neurons" ? [ensemble.neurons] : ensemble.radius;
  const [value] = values;
  const isUniform = !node?.children && values.every((each) => each === value);
  const form = (first: number): Value =>
    isUniform ? first : values.map((each) => Number(brief((each * first) / value, 3)));
  const whole = { value, form, before: node ? shown(node) : `${value}`, private: !node?.anchored };

  const sites: Site[] = [];
  if (keys && node?.text !== undefined) {
    const { text } = node;
    const factor = quantity === "neurons" && FACTOR.exec(text);
    if (factor)
      sites.push({
        ...whole,
        keys,
        value: Number(factor[0]),
        form: (each) => text.replace(FACTOR, `${each}`),
        write: replaceScalar,
      });
    sites.push({ ...whole, keys, write: replaceScalar });
  }
  if (nodeAt(root, own.slice(0, -1))) sites.push({ ...whole, keys: own, write: setValue });
  return sites;
}
