/** The scale of an axis, and its ticks with their labels. */

import { type ScaleLinear, scaleLinear } from "d3-scale";

export type AxisRange = readonly [from: number, to: number];
export type AxisScale = ScaleLinear<number, number>;

export interface Axis {
  readonly range: AxisRange;
  /** Puts ticks only at whole numbers, as for neurons or the rows of a matrix. */
  readonly discrete?: boolean;
  /** For a discrete axis: the label at each whole number, in place of the number. */
  readonly names?: readonly string[];
}

export interface Tick {
  /** In pixels. */
  readonly at: number;
  readonly text: string;
}

/** An axis with one lane, centred on a whole number, for each name. */
export const lanesAxis = (names: readonly string[]): Axis => ({
  range: [-0.5, names.length - 0.5],
  discrete: true,
  names,
});

/** The height in pixels of a raster's spike marks, which leaves a gap between lanes. */
export const spikeHeight = (lanes: AxisScale): number => 0.8 * (lanes(0) - lanes(1));

/** Chooses the d3 format of an axis's labels. */
type Notation = (scale: AxisScale, count: number) => string;

/** Exponents for very large or small values. The notation stays the same as a live plot scrolls or is resized. */
export const byMagnitude: Notation = (scale) => {
  const largest = Math.max(...scale.domain().map(Math.abs));
  return largest >= 1e5 || largest < 1e-2 ? "~e" : ",f";
};

/** Exponents only if a label would have more than `longest` characters, since SVG text does not shrink to fit. */
export function byLength(longest: number): Notation {
  return (scale, count) => {
    const labels = scale.ticks(count).map(scale.tickFormat(count, "f"));
    return labels.some(({ length }) => length > longest) ? "~e" : "f";
  };
}

/**
 * Lanes that are an even sample of numbered items, as 100 neurons of 800 are, get round numbers where those would lie.
 * Gives each number with its place in lanes. A few lanes, or an uneven choice, keep their own names.
 */
function roundLanes(names: readonly string[], count: number): [number, number][] | undefined {
  const numbers = names.map(Number);
  const last = numbers.length - 1;
  const gap = (numbers[last] - numbers[0]) / last;
  const even = numbers.slice(1).every((number, k) => number > numbers[k] && number - numbers[k] <= 3 * gap);
  if (names.length <= 2 * count || !even) return undefined;
  const lane = scaleLinear(numbers, [...numbers.keys()]).clamp(true);
  return scaleLinear([Math.max(0, numbers[0] - gap + 1), numbers[last]], [0, 1])
    .ticks(count)
    .filter(Number.isInteger)
    .map((number) => [number, lane(number)]);
}

/** Maps an axis onto `pixels`, with about `count` ticks. */
export function layOutAxis({ range, discrete, names }: Axis, pixels: AxisRange, count: number, notation: Notation) {
  const scale = scaleLinear(range, pixels);
  const round = names && roundLanes(names, count);
  if (round) return { scale, ticks: round.map(([number, lane]): Tick => ({ at: scale(lane), text: String(number) })) };
  const values = scale.ticks(count).filter((value) => !discrete || Number.isInteger(value));
  const format = scale.tickFormat(count, notation(scale, count));
  const textOf = (value: number) => names?.[value] ?? (discrete || value === 0 ? String(value) : format(value));
  return { scale, ticks: values.map((value): Tick => ({ at: scale(value), text: textOf(value) })) };
}
