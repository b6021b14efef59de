/** Builds elements. A string always becomes text, so nothing from a spec can become markup. */

type Attributes = Readonly<Record<string, string | number>>;
type Child = Node | string;

function fill<T extends Element>(element: T, attributes: Attributes, children: readonly Child[]): T {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export const html = <K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
) => fill(document.createElement(tag), attributes, children);

export const svg = <K extends keyof SVGElementTagNameMap>(tag: K, attributes: Attributes = {}, ...children: Child[]) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function button(text: Child, action: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const element = html("button", { type: "button", ...attributes }, text);
  element.onclick = action;
  return element;
}

/** SVG paths on a grid of 16 × 16. */
const ICONS = {
  close: "M4 4l8 8M12 4l-8 8",
  download: "M8 2.5v8M4.5 7.5l3.5 3.5 3.5-3.5M3 13.5h10",
  settings: "M2.5 5h11M2.5 11h11M6 3v4M10.5 9v4",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M3 6V3h3M10 3h3v3M13 10v3h-3M6 13H3v-3",
};

export function iconButton(icon: keyof typeof ICONS, label: string, action: () => void): HTMLButtonElement {
  const drawing = svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: ICONS[icon] }));
  return button(drawing, action, { class: "icon", title: label, "aria-label": label });
}

/** Leaves the element alone if it says this already, which spares the browser a layout. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export const field = (label: string, ...controls: Child[]) => html("label", {}, html("span", {}, label), ...controls);

/** The direction of each arrow key, with y downwards. */
export const ARROWS = new Map([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, -1]],
  ["ArrowDown", [0, 1]],
]);

/** A number in a few characters, for a legend. */
export const short = (value: number): string =>
  (Math.abs(value) < 100 ? value.toFixed(2) : Math.abs(value) < 1e6 ? value.toFixed(0) : value.toExponential(1))
    .replace(/^-(0\.00)$/, "$1")
    .replace("-", "−");
