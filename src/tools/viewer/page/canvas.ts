import { type ScaleLinear, scaleLinear } from "d3-scale";
import type { Theme } from "./theme.ts";

export type Range = readonly [number, number];
export type Scale = ScaleLinear<number, number>;

export interface Axis {
  readonly label: string;
  readonly range: Range;
  /** It counts things, so its ticks are whole numbers. */
  readonly counts?: boolean;
  /** What to write at each whole number, in place of the number. */
  readonly names?: readonly string[];
}

/** A canvas, with its size in CSS pixels. */
export interface Surface {
  readonly context: CanvasRenderingContext2D;
  readonly width: number;
  readonly height: number;
  readonly theme: Theme;
}

export interface Chart extends Surface {
  readonly x: Scale;
  readonly y: Scale;
}

const MARGIN = { left: 58, right: 14, top: 8, bottom: 34 };
const COLOUR_BAR = 66;

function ticksOf(scale: Scale, spacing: number, counts = false): [value: number, text: string][] {
  const [from, to] = scale.range();
  const count = Math.max(3, Math.abs(to - from) / spacing);
  const largest = Math.max(...scale.domain().map(Math.abs));
  const format = scale.tickFormat(count, largest >= 1e5 || largest < 1e-2 ? "~e" : undefined);
  return scale
    .ticks(count)
    .filter((value) => !counts || Number.isInteger(value))
    .map((value) => [value, counts || value === 0 ? String(value) : format(value)]);
}

function upright({ context, height, theme }: Surface, text: string, x: number): void {
  context.save();
  context.translate(x, (MARGIN.top + height - MARGIN.bottom) / 2);
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillStyle = theme.text;
  context.fillText(text, 0, 0, height - MARGIN.bottom);
  context.restore();
}

/** Draws the axes, and clips what follows to their inside. */
export function axes(surface: Surface, across: Axis, up: Axis, right = MARGIN.right): Chart {
  const { context, width, height, theme } = surface;
  const left = MARGIN.left;
  const top = MARGIN.top;
  const end = width - right;
  const bottom = height - MARGIN.bottom;
  const x = scaleLinear(across.range, [left, end]);
  const y = scaleLinear(up.range, [bottom, top]);
  const rule = (...box: [number, number, number, number]) => {
    context.fillStyle = theme.grid;
    context.fillRect(...box);
    context.fillStyle = theme.muted;
  };
  context.textAlign = "right";
  for (const [value, text] of ticksOf(y, 36, up.counts)) {
    rule(left, Math.floor(y(value)), up.counts ? 0 : end - left, 1);
    context.fillText(up.names?.[value] ?? text, left - 6, y(value), left - 22);
  }
  context.textAlign = "center";
  for (const [value, text] of ticksOf(x, 80, across.counts)) {
    rule(Math.floor(x(value)), top, 1, across.counts ? 0 : bottom - top);
    context.fillText(text, x(value), bottom + 11);
  }
  context.fillRect(left, bottom, end - left, 1);
  context.fillRect(left - 1, top, 1, bottom - top + 1);
  context.fillStyle = theme.text;
  context.fillText(across.label, (left + end) / 2, bottom + 26, end - left);
  upright(surface, up.label, 9);
  context.beginPath();
  context.rect(left, top - 3, end - left + 3, bottom - top + 5);
  context.clip();
  return { ...surface, x, y };
}

/** Strokes the path that `trace` lays. What should be, an ideal or a target, is dashed. */
export function stroke({ context }: Chart, colour: string, width: number, dashed: boolean, trace: () => void): void {
  context.beginPath();
  trace();
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.lineJoin = "bevel";
  context.setLineDash(dashed ? [5, 4] : []);
  context.stroke();
}

/** Coloured cells, row by row from the top, beside a bar that explains the colours. */
export function heatMap(
  surface: Surface,
  values: Float32Array,
  [rows, columns]: Range,
  labels: readonly [across: string, down: string],
  bar: Axis,
  colours: readonly string[],
): void {
  const { context, width, height, theme } = surface;
  const left = width - COLOUR_BAR + 8;
  const bottom = height - MARGIN.bottom;
  const level = scaleLinear(bar.range, [bottom, MARGIN.top]);
  const step = (bottom - MARGIN.top) / colours.length;
  colours.forEach((colour, k) => {
    context.fillStyle = colour;
    context.fillRect(left, Math.floor(bottom - (k + 1) * step), 8, Math.ceil(step));
  });
  context.fillStyle = theme.muted;
  for (const [value, text] of ticksOf(level, 40)) context.fillText(text, left + 11, level(value), 31);
  upright(surface, bar.label, width - 8);

  const { x, y } = axes(
    surface,
    { label: labels[0], range: [-0.5, columns - 0.5], counts: true },
    { label: labels[1], range: [rows - 0.5, -0.5], counts: true },
    COLOUR_BAR,
  );
  const shade = scaleLinear(bar.range, [0, colours.length - 1]).clamp(true);
  values.forEach((value, k) => {
    const row = Math.floor(k / columns);
    const column = k % columns;
    const x0 = Math.round(x(column - 0.5));
    const y0 = Math.round(y(row - 0.5));
    context.fillStyle = colours[Math.round(shade(value))] ?? theme.muted;
    context.fillRect(x0, y0, Math.round(x(column + 0.5)) - x0, Math.round(y(row + 0.5)) - y0);
  });
}

let stencil: OffscreenCanvas | undefined;
let pixels = new Uint32Array();

/** Upright marks, one pixel wide. There may be a million, so they are set as pixels and not drawn as shapes. */
export function ticks(
  { context, width, height }: Chart,
  colour: string,
  tall: number,
  each: (tick: (left: number, top: number) => void) => void,
): void {
  const across = Math.ceil(width);
  const down = Math.ceil(height);
  const rows = Math.round(tall);
  if (pixels.length < across * down) pixels = new Uint32Array(across * down);
  pixels.fill(0);
  const [ink] = new Uint32Array(
    Uint8Array.from([1, 3, 5, 7], (k) => Number.parseInt(`${colour}ff`.slice(k, k + 2), 16)).buffer,
  );
  each((left, top) => {
    const start = Math.round(top) * across + Math.round(left);
    for (let row = 0; row < rows && left >= 0; row++) pixels[start + row * across] = ink;
  });
  stencil ??= new OffscreenCanvas(across, down);
  if (stencil.width < across) stencil.width = across;
  if (stencil.height < down) stencil.height = down;
  const image = new ImageData(new Uint8ClampedArray(pixels.buffer, 0, 4 * across * down), across, down);
  stencil.getContext("2d", { willReadFrequently: true })?.putImageData(image, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(stencil, 0, 0, across, down, 0, 0, across, down);
}
