/** Names lines at their ends, in the margin on the right of a plot. */

import type { PlotArea, Surface } from "./canvas.ts";
import { short } from "./dom.ts";

export interface LineLabel {
  readonly name: string;
  readonly colour: string;
  readonly value: number;
  readonly marked?: boolean;
}

/** In pixels. */
const ROW = 14;
const LEADER = 14;
const NUMBER = 34;
const MOST_LABELS = 6;
const BOLD = "600 11px system-ui, sans-serif";

/** The width of a margin that fits any of these names, so that the plot keeps its size as the strongest change. */
export function labelMargin({ context, width }: Surface, names: readonly string[]): number {
  const longest = names.reduce((a, b) => (b.length > a.length ? b : a), "");
  context.save();
  context.font = BOLD;
  const needed = LEADER + context.measureText(longest).width + NUMBER + 10;
  context.restore();
  return Math.min(needed, 0.4 * width);
}

/** The marked line and the highest others, as many as fit, from the highest down. */
export function strongest({ y }: PlotArea, labels: readonly LineLabel[]): LineLabel[] {
  const [bottom, top] = y.range();
  return [...labels]
    .sort((a, b) => Number(b.marked ?? false) - Number(a.marked ?? false) || b.value - a.value)
    .slice(0, Math.max(1, Math.min(MOST_LABELS, Math.floor((bottom - top) / ROW))))
    .sort((a, b) => b.value - a.value);
}

/** Each label stands at its line's height, or as near as the others allow. `labels` go from the highest down. */
export function drawLabels({ context, width, x, y, theme }: PlotArea, labels: readonly LineLabel[]): void {
  const [bottom, top] = y.range();
  const [, end] = x.range();
  const ends = labels.map(({ value }) => Math.max(top, Math.min(bottom, y(value))));
  const rows = [...ends];
  for (let k = 1; k < rows.length; k++) rows[k] = Math.max(rows[k], rows[k - 1] + ROW);
  for (let k = rows.length - 1; k >= 0; k--) rows[k] = Math.min(rows[k], (rows[k + 1] ?? bottom + ROW) - ROW);
  // The axes have clipped to their inside.
  context.restore();
  const plain = context.font;
  labels.forEach(({ name, colour, value, marked }, k) => {
    context.beginPath();
    context.moveTo(end + 2, ends[k]);
    context.lineTo(end + 7, rows[k]);
    context.lineTo(end + LEADER - 3, rows[k]);
    context.strokeStyle = colour;
    context.lineWidth = 1.5;
    context.stroke();
    context.fillStyle = colour;
    if (marked) context.fillRect(end + LEADER - 3, rows[k] - ROW / 2, width - end - LEADER - 1, ROW);
    context.font = BOLD;
    context.textAlign = "left";
    if (marked) context.fillStyle = theme.background;
    context.fillText(name, end + LEADER, rows[k], width - end - LEADER - NUMBER - 6);
    context.font = plain;
    context.textAlign = "right";
    if (!marked) context.fillStyle = theme.muted;
    context.fillText(short(value), width - 7, rows[k]);
  });
}
