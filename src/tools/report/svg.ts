/** SVG elements. Styles are attributes, which drawing programs read as well as browsers do. */

import { escaped } from "./text.ts";

type Attributes = Readonly<Record<string, string | number | undefined>>;

export const pixels = (value: number): number => Math.round(10 * value) / 10;

/** @param inside Markup. */
export function element(name: string, attributes: Attributes, ...inside: string[]): string {
  const written = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : [` ${key}="${typeof value === "number" ? pixels(value) : escaped(value)}"`],
  );
  return `<${name}${written.join("")}${inside.length > 0 ? `>${inside.join("")}</${name}>` : "/>"}`;
}

export const label = (text: string, attributes: Attributes): string => element("text", attributes, escaped(text));
export const tooltip = (text: string): string => element("title", {}, escaped(text));

export interface Drawing {
  readonly width: number;
  readonly height: number;
  readonly markup: string;
}

export const picture = ({ width, height, markup }: Drawing, name: string, attributes: Attributes = {}): string =>
  element(
    "svg",
    {
      width,
      height,
      viewBox: `0 0 ${pixels(width)} ${pixels(height)}`,
      role: "img",
      "aria-label": name,
      "font-family": "Helvetica, Arial, sans-serif",
      "font-size": 12,
      ...attributes,
    },
    markup,
  );
