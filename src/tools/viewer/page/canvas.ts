/** Draws axes, lines, heat maps and rasters on a canvas. */

import { scaleLinear } from "d3-scale";
import { type Axis, type AxisRange, type AxisScale, byMagnitude, layOutAxis } from "../../charts/axes.ts";
import type { Points } from "../../charts/thin.ts";
import type { Theme } from "./theme.ts";

type LabelledAxis = Axis & { readonly label: string };

/** A canvas, with its size in CSS pixels. */
export interface Surface {
  readonly context: CanvasRenderingContext2D;
  readonly width: number;
  readonly height: number;
  readonly theme: Theme;
}

/** A surface whose axes are drawn, with their scales. */
export interface PlotArea extends Surface {
  readonly x: AxisScale;
  readonly y: AxisScale;
}

const MARGIN = { left: 58, right: 14, top: 8, bottom: 34 };
const COLOUR_BAR = 66;

/** @param spacing The pixels between ticks, roughly. */
const layOut = (axis: Axis, [from, to]: AxisRange, spacing: number) =>
  layOutAxis(axis, [from, to], Math.max(3, Math.abs(to - from) / spacing), byMagnitude);

function upright({ context, height, theme }: Surface, text: string, x: number): void {
  context.save();
  context.translate(x, (MARGIN.top + height - MARGIN.bottom) / 2);
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillStyle = theme.text;
  context.fillText(text, 0, 0, height - MARGIN.bottom);
  context.restore();
}

export const innerHeightOf = ({ height }: Surface): number => height - MARGIN.top - MARGIN.bottom;

/** The text, or else its end, where names that are alike usually differ. It is empty if under three letters fit. */
export function endThatFits({ context }: Surface, text: string, width: number): string {
  const letters = [...text];
  const ends = letters.slice(3).map((_, k) => `…${letters.slice(k + 1).join("")}`);
  return [text, ...ends].find((each) => context.measureText(each).width <= width) ?? "";
}

/** Draws the axes, and clips what follows to their inside until the context is restored. */
export function axes(surface: Surface, across: LabelledAxis, up: LabelledAxis, right = MARGIN.right): PlotArea {
  const { context, width, height, theme } = surface;
  const { left, top } = MARGIN;
  const end = width - right;
  const bottom = height - MARGIN.bottom;
  const x = layOut(across, [left, end], 80);
  const y = layOut(up, [bottom, top], 36);
  const rule = (...box: [number, number, number, number]) => {
    context.fillStyle = theme.grid;
    context.fillRect(...box);
    context.fillStyle = theme.muted;
  };
  context.textAlign = "right";
  for (const { at, text } of y.ticks) {
    rule(left, Math.floor(at), up.discrete ? 0 : end - left, 1);
    context.fillText(text, left - 6, at, left - 22);
  }
  context.textAlign = "center";
  for (const { at, text } of x.ticks) {
    rule(Math.floor(at), top, 1, across.discrete ? 0 : bottom - top);
    context.fillText(text, at, bottom + 11);
  }
  context.fillRect(left, bottom, end - left, 1);
  context.fillRect(left - 1, top, 1, bottom - top + 1);
  context.fillStyle = theme.text;
  context.fillText(across.label, (left + end) / 2, bottom + 26, end - left);
  upright(surface, up.label, 9);
  context.save();
  context.beginPath();
  context.rect(left, top - 3, end - left + 3, bottom - top + 5);
  context.clip();
  return { ...surface, x: x.scale, y: y.scale };
}

/** Draws a line through points. Reference lines (an ideal or a target) are dashed. */
export function stroke({ context, x, y }: PlotArea, line: Points, colour: string, width: number, dashed = false): void {
  context.beginPath();
  for (let k = 0; k < line.x.length; k++) context.lineTo(x(line.x[k]), y(line.y[k]));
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
  [rows, columns]: readonly [number, number],
  labels: readonly [across: string, down: string],
  bar: LabelledAxis,
  colours: readonly string[],
  indices?: readonly [rows: readonly number[], columns: readonly number[]],
): void {
  const { context, width, height, theme } = surface;
  const left = width - COLOUR_BAR + 8;
  const bottom = height - MARGIN.bottom;
  const step = (bottom - MARGIN.top) / colours.length;
  colours.forEach((colour, k) => {
    context.fillStyle = colour;
    context.fillRect(left, Math.floor(bottom - (k + 1) * step), 8, Math.ceil(step));
  });
  context.fillStyle = theme.muted;
  for (const { at, text } of layOut(bar, [bottom, MARGIN.top], 40).ticks) context.fillText(text, left + 11, at, 31);
  upright(surface, bar.label, width - 8);

  const { x, y } = axes(
    surface,
    { label: labels[0], range: [-0.5, columns - 0.5], discrete: true, names: indices?.[1].map(String) },
    { label: labels[1], range: [rows - 0.5, -0.5], discrete: true, names: indices?.[0].map(String) },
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

/** A raster's marks, one pixel wide. There may be a million, so they are set as pixels and not drawn as shapes. */
export function spikeMarks(
  { context, width, height }: PlotArea,
  colour: string,
  tall: number,
  each: (mark: (left: number, top: number) => void) => void,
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
