/** The curves of a graph's edges, in pixels. */

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** `x` and `y` are its top left corner. */
export interface Rectangle extends Point {
  readonly width: number;
  readonly height: number;
}

export interface EdgeRoute {
  /** An SVG path. */
  readonly d: string;
  /** Points along it, in order. */
  readonly points: readonly Point[];
}

/** The direction in which most edges run. */
export type Flow = "right" | "down";

/** How far a detour may put its control point to one side, least first. */
const DETOURS = [0, 40, -40, 80, -80, 130, -130];
const FRACTIONS = Array.from({ length: 15 }, (_, k) => (k + 1) / 16);
const CLEARANCE = 4;

const pair = ({ x, y }: Point): string => `${x.toFixed(1)},${y.toFixed(1)}`;
const between = (a: Point, b: Point, t = 0.5): Point => ({ x: a.x + t * (b.x - a.x), y: a.y + t * (b.y - a.y) });
export const centreOf = ({ x, y, width, height }: Rectangle): Point => ({ x: x + width / 2, y: y + height / 2 });
export const middleOf = ({ points }: EdgeRoute): Point => points[points.length >> 1];
export const dotAt = ({ x, y }: Point): Rectangle => ({ x, y, width: 0, height: 0 });

/** The least rectangle that holds the others, with a margin on each side. */
export function around(parts: readonly Rectangle[], margin: number): Rectangle {
  if (parts.length === 0) return dotAt({ x: 0, y: 0 });
  const x = Math.min(...parts.map((part) => part.x)) - margin;
  const y = Math.min(...parts.map((part) => part.y)) - margin;
  const width = Math.max(...parts.map((part) => part.x + part.width)) + margin - x;
  return { x, y, width, height: Math.max(...parts.map((part) => part.y + part.height)) + margin - y };
}

/** Where an edge towards a point leaves a box: along the flow if it can, to stay clear of the boxes beside it. */
function border(box: Rectangle, towards: Point, flow?: Flow): Point {
  const { x, y } = centreOf(box);
  const { width, height } = box;
  const [dx, dy] = [towards.x - x, towards.y - y];
  const [gapX, gapY] = [Math.abs(dx) - width / 2, Math.abs(dy) - height / 2];
  const sideways = flow === "right" ? gapX > 0 : flow === "down" ? gapY <= 0 : gapX > 2 * gapY;
  return sideways
    ? { x: x + (Math.sign(dx) * width) / 2, y: y + (height / 5) * Math.tanh(dy / 15) }
    : { x: x + ((width - 0.8 * height) / 2) * Math.tanh(dx / 60), y: y + (Math.sign(dy) * height) / 2 };
}

/** A quadratic spline from border to border, with `through` as its control points. */
export function curve(from: Rectangle, to: Rectangle, through: readonly Point[], flow?: Flow): EdgeRoute {
  const start = border(from, through[0], flow);
  const end = border(to, through[through.length - 1], flow);
  const knots = [start, ...through.map((point, k) => (through[k + 1] ? between(point, through[k + 1]) : end))];
  return {
    d: `M${pair(start)}${through.map((point, k) => `Q${pair(point)} ${pair(knots[k + 1])}`).join("")}`,
    points: through.flatMap((point, k) =>
      FRACTIONS.map((t) => between(between(knots[k], point, t), between(point, knots[k + 1], t), t)),
    ),
  };
}

const covers = ({ x, y, width, height }: Rectangle, point: Point): boolean =>
  Math.abs(point.x - x - width / 2) < width / 2 + CLEARANCE &&
  Math.abs(point.y - y - height / 2) < height / 2 + CLEARANCE;

/** The straightest arc of those that pass behind the fewest boxes. `aside` parts it from others between its ends. */
export function arc(from: Rectangle, to: Rectangle, boxes: readonly Rectangle[], aside = 0): EdgeRoute {
  const [a, b] = [border(from, centreOf(to)), border(to, centreOf(from))];
  const { x, y } = between(a, b);
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  const others = boxes.filter((box) => box !== from && box !== to);
  const bent = (by: number): EdgeRoute =>
    curve(from, to, [{ x: x + (by * (a.y - b.y)) / length, y: y + (by * (b.x - a.x)) / length }]);
  let best = { route: bent(aside), hidden: Infinity };
  for (const detour of DETOURS) {
    const route = bent(aside + detour);
    const hidden = route.points.filter((point) => others.some((box) => covers(box, point))).length;
    if (hidden < best.hidden) best = { route, hidden };
    if (hidden === 0) break;
  }
  return best.route;
}

/** Round the top right corner, where neither flow has its edges. Each `rank` goes round the one before. */
export function loop({ x, y, width, height }: Rectangle, rank: number): EdgeRoute {
  const reach = 24 + 9 * rank;
  const start = { x: x + width, y: y + height / 2 - 2 };
  const end = { x: x + width - height / 2, y };
  const controls = [
    { x: start.x + reach, y: start.y - 8 },
    { x: end.x + 12, y: y - reach - 6 },
  ];
  return {
    d: `M${pair(start)}C${controls.map(pair).join(" ")} ${pair(end)}`,
    points: [between(between(start, end), between(controls[0], controls[1]), 0.75)],
  };
}
