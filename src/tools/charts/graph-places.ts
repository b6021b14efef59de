/** Moves the boxes of a laid-out graph to given places. */

import { isWithin } from "../../ir/model/names.ts";
import { type Box, type GraphLayout, joined, LABEL_HEIGHT } from "./graph-layout.ts";
import { around, centreOf, dotAt, type Point } from "./graph-routes.ts";

/** The centres of boxes, by their keys. */
export type Places = ReadonlyMap<string, Point>;

/** In pixels: the margin of an open network, and the least width of a folded one. */
const FRAME = 20;
const LEAST_WIDTH = 50;

/** A network that is folded stands where its contents did. One that is unfolded opens where it stood, and the rest make room. */
function afterFolding({ boxes }: GraphLayout, given: Places): Places {
  const places = new Map(given);
  for (const { key, kind } of boxes) {
    if (kind !== "folded" || given.has(key)) continue;
    const inside = [...given].flatMap(([other, at]) => (isWithin(other, key) ? [dotAt(at)] : []));
    if (inside.length > 0) places.set(key, centreOf(around(inside, 0)));
  }
  for (const frame of boxes.filter(({ kind }) => kind === "open")) {
    const at = places.get(frame.key);
    const contents = boxes.filter(({ key, kind }) => kind !== "open" && isWithin(key, frame.key));
    if (!at || contents.some(({ key }) => places.has(key))) continue;
    const [wider, taller] = [frame.width + FRAME - LEAST_WIDTH, frame.height + FRAME - LABEL_HEIGHT];
    for (const [key, { x, y }] of places)
      places.set(key, { x: x + (Math.sign(x - at.x) * wider) / 2, y: y + (Math.sign(y - at.y) * taller) / 2 });
    const middle = centreOf(frame);
    for (const box of contents) {
      const { x, y } = centreOf(box);
      places.set(box.key, { x: at.x + x - middle.x, y: at.y + y - middle.y });
    }
  }
  return places;
}

/** Puts boxes at their places. Those that have none keep their arrangement, below the others. */
export function moved(layout: GraphLayout, given: Places): GraphLayout {
  const places = afterFolding(layout, given);
  const solid = layout.boxes.filter(({ kind }) => kind !== "open");
  const placed = solid.flatMap((box) => {
    const at = places.get(box.key);
    return at ? [{ ...box, x: at.x - box.width / 2, y: at.y - box.height / 2 }] : [];
  });
  if (placed.length === 0) return layout;
  const loose = solid.filter(({ key }) => !places.has(key));
  const [above, below] = [around(placed, FRAME), around(loose, FRAME)];
  const [right, down] = [centreOf(above).x - centreOf(below).x, above.y + above.height + FRAME - below.y];
  const boxes: Box[] = [...placed, ...loose.map((box) => ({ ...box, x: box.x + right, y: box.y + down }))];
  // Each frame is drawn round its contents, the innermost first.
  for (const frame of layout.boxes.filter(({ kind }) => kind === "open").reverse())
    boxes.unshift({
      ...frame,
      ...around(
        boxes.filter(({ parent }) => parent === frame.path),
        FRAME,
      ),
    });
  return joined(boxes, layout.edges, layout.hidden);
}
