import { expect, test } from "vitest";
import { Build } from "../../../src/api/build.ts";
import { graphOf } from "../../../src/tools/charts/graph.ts";
import { foldedToFit, layOutIn, zoomToFit } from "../../../src/tools/charts/graph-fit.ts";
import { focusOn, foldedAtFirst, layOutGraph } from "../../../src/tools/charts/graph-layout.ts";
import { moved } from "../../../src/tools/charts/graph-places.ts";
import { example } from "../../helpers/files.ts";

const link = (pre, post) => ({ path: `${pre}>${post}`, pre, post, learns: false, toNeurons: false, modulatory: false });
const object = (path, parent = "") => ({ path, parent, kind: "ensemble", dimensions: 1, neurons: 10 });
const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

function tangle(size, perNetwork = 0) {
  const parent = (k) => (perNetwork ? `n${Math.floor(k / perNetwork)}` : "");
  const objects = Array.from({ length: size }, (_, k) =>
    object(`${parent(k)}${perNetwork ? "." : ""}e${k}`, parent(k)),
  );
  return {
    networks: [...new Set(objects.map((each) => each.parent))].filter(Boolean).map((path) => ({ path, parent: "" })),
    objects,
    connections: objects.flatMap(({ path }, k) =>
      [7, 31, 101].map((m) => link(path, objects[(k * m + 1) % size].path)),
    ),
  };
}

test("the graph has what the spec declares, and nothing that the compiler adds", async () => {
  const { model } = await Build.read(
    {
      inputs: { u: 1 },
      ensembles: { a: { neurons: 10, dimensions: 2 }, b: { neurons: 20 } },
      networks: { net: { ensembles: { c: { neurons: 5 } } } },
      connections: [
        { pre: "u", post: "b", function: "x^2", bias: 1 },
        { name: "signed", pre: "b", post: "net.c", dale: "excitatory" },
        { pre: "u", post: "a.neurons", transform: new Array(10).fill([-1]) },
      ],
      probes: { p: "a" },
    },
    { threads: 1 },
  );
  const { networks, objects, connections } = graphOf(model);
  expect(networks).toEqual([{ path: "net", parent: "" }]);
  expect(objects.map(({ path, dimensions, neurons }) => `${path} ${dimensions} ${neurons}`).sort()).toEqual([
    "a 2 10",
    "b 1 20",
    "net.c 1 5",
    "u 1 0",
  ]);
  expect(connections.map(({ pre, post, toNeurons }) => [pre, post, toNeurons])).toEqual([
    ["u", "b", false],
    ["b", "net.c", false],
    ["u", "a", true],
  ]);
});

test("a folded network takes its contents' connections, and an open one holds its contents", () => {
  const graph = {
    networks: [{ path: "n", parent: "" }],
    objects: [object("__proto__"), object("n.a", "n"), object("n.b", "n")],
    connections: [
      link("__proto__", "n.a"),
      link("__proto__", "n.b"),
      link("n.a", "n.b"),
      link("__proto__", "__proto__"),
    ],
  };
  const { edges } = layOutGraph(graph, new Set(["n"]));
  expect(edges.map(({ post, connections, recurrent }) => [post, connections.length, recurrent])).toEqual([
    ["n", 2, false],
    ["__proto__", 1, true],
  ]);
  const open = layOutGraph(graph, foldedAtFirst(graph));
  const [outer, inner] = ["n", "n.b"].map((path) => open.boxes.find((box) => box.path === path));
  expect(inner.x).toBeGreaterThan(outer.x);
  expect(inner.x + inner.width).toBeLessThan(outer.x + outer.width);
  expect(open.edges).toHaveLength(4);
});

test.each([0, 3, 500])(
  "thousands of ensembles, %i to a network, give few boxes, which do not overlap",
  (perNetwork) => {
    const graph = tangle(3000, perNetwork);
    for (const folded of [foldedAtFirst(graph), new Set<string>()]) {
      const { boxes, edges, hidden } = layOutGraph(graph, folded);
      expect(boxes.length).toBeLessThanOrEqual(62);
      const solid = boxes.filter(({ kind }) => kind !== "open");
      expect(solid.filter((a) => solid.some((b) => a !== b && meet(a, b)))).toEqual([]);
      const held = solid.map(({ kind }) => ({ ensemble: 1, folded: perNetwork, more: 0 })[kind]);
      expect(held.reduce((a, b) => a + b) + hidden.objects).toBe(3000);
      expect(edges.map(({ d }) => d).join()).not.toContain("NaN");
    }
  },
);

test("focus keeps an object and its neighbours", () => {
  const graph = {
    networks: [],
    objects: ["a", "b", "c", "d"].map((path) => object(path)),
    connections: [link("a", "b"), link("b", "c"), link("c", "d")],
  };
  expect(focusOn(graph, "b").objects.map(({ path }) => path)).toEqual(["b", "a", "c"]);
});

test("edges between the same two boxes run apart, each towards its own end", () => {
  const connections = [link("a", "b"), link("b", "a"), { ...link("a", "b"), learns: true }];
  const { edges } = layOutGraph({ networks: [], objects: [object("a"), object("b")], connections }, new Set());
  const numbers = edges.map(({ d }) => d.match(/[\d.]+/g).map(Number));
  expect(new Set(numbers.map((path) => path[3])).size).toBe(3);
  expect(numbers.map((path) => path.at(-2) > path[0])).toEqual([true, false, true]);
});

test.each([
  { width: 440, height: 560 },
  { width: 1140, height: 300 },
])("three dozen objects are whole and legible in $width by $height pixels", (room) => {
  const layout = layOutIn(tangle(36), new Set(), room);
  const { boxes } = layout;
  expect(boxes).toHaveLength(36);
  expect(13 * zoomToFit(layout, room)).toBeGreaterThan(9);
  expect(boxes.filter((a) => boxes.some((b) => a !== b && meet(a, b)))).toEqual([]);
});

test("a long chain gives up its second lines, so that its names stay large", () => {
  const objects = Array.from({ length: 11 }, (_, k) => object(`stage${k}`));
  const graph = { networks: [], objects, connections: objects.slice(1).map(({ path }, k) => link(`stage${k}`, path)) };
  const [panel, page] = [460, 900].map((height) => ({ width: 440, height }));
  expect(13 * zoomToFit(layOutIn(graph, new Set(), panel), panel)).toBeGreaterThan(10);
  expect(layOutIn(graph, new Set(), page).boxes[0].detail).toBe("10 neurons, 1-D");
});

test("generated networks start folded, however much room there is", async () => {
  const graph = graphOf((await Build.read(example("answers"), {})).model);
  const room = { width: 5000, height: 5000 };
  const { boxes } = layOutIn(graph, foldedToFit(graph, room), room);
  expect(boxes.map(({ path }) => path).sort()).toEqual(["choose", "memory", "motor", "see", "vision"]);
});

test("a value that needs no neurons is drawn as edges, and one that does as a network", async () => {
  const { model } = await Build.read(
    {
      inputs: { u: 0.5, v: 0.2 },
      ensembles: { sum: { neurons: 10 }, product: { neurons: 10 } },
      connections: [
        { value: "u - 2*v", post: "sum" },
        { value: "u*sum", post: "product" },
      ],
    },
    { threads: 1 },
  );
  const graph = graphOf(model);
  const { edges } = layOutGraph(graph, foldedAtFirst(graph));
  expect(edges.map(({ pre, post }) => `${pre} ${post}`).sort()).toEqual([
    "product_value product",
    "sum product_value",
    "u product_value",
    "u sum",
    "v sum",
  ]);
});

test("an error's edge ends halfway along the connection that it teaches", async () => {
  const layout = layOutGraph(graphOf((await Build.read(example("learned-product"), {})).model), new Set());
  const places = new Map(Object.entries({ pre: { x: 0, y: 0 }, post: { x: 400, y: 0 }, error: { x: 200, y: 200 } }));
  const teaching = moved(layout, places).edges.filter(({ teaches }) => teaches);
  expect(teaching.map(({ pre, connections }) => [pre, connections])).toEqual([["error", ["learned"]]]);
  expect(teaching[0].d).toMatch(/ 200\.0,0\.0$/);
});

test("boxes go to their places, a frame follows its contents, and a box with no place covers none", () => {
  const layout = layOutGraph(tangle(4, 2), new Set());
  const { boxes } = moved(
    layout,
    new Map([
      ["n0.e0", { x: -500, y: 70 }],
      ["n0.e1", { x: 0, y: 0 }],
    ]),
  );
  const [first, frame, other] = ["n0.e0", "n0", "n1"].map((path) => boxes.find((box) => box.path === path));
  expect([first.x + first.width / 2, first.y + first.height / 2]).toEqual([-500, 70]);
  expect(frame.x).toBeLessThan(first.x);
  expect(frame.x + frame.width).toBeGreaterThan(0);
  expect(meet(frame, other)).toBe(false);
});

test("a network unfolds where it stood and covers no box, and folds where its contents stood", () => {
  const graph = {
    networks: [{ path: "n", parent: "" }],
    objects: [object("a"), object("b"), object("c"), ...["x", "y", "z"].map((name) => object(`n.${name}`, "n"))],
    connections: [link("a", "n.x"), link("n.x", "n.y"), link("n.y", "n.z"), link("n.z", "b")],
  };
  const centre = ({ x, y, width, height }) => [x + width / 2, y + height / 2].map(Math.round);
  const around = { a: { x: 0, y: -60 }, b: { x: 0, y: 60 }, c: { x: 130, y: 0 } };
  const at = (folded, places) =>
    moved(layOutGraph(graph, new Set(folded), { flow: "down" }), new Map(Object.entries({ ...around, ...places })))
      .boxes;
  const [frame, ...others] = at([], { n: { x: 0, y: 0 } });
  expect(centre(frame).map(Math.abs)).toEqual([0, 0]);
  expect(others.filter((box) => meet(box, frame)).map(({ path }) => path)).toEqual(["n.x", "n.y", "n.z"]);
  const folded = at(["n"], { "n.x": { x: -300, y: 0 }, "n.z": { x: -300, y: 100 } });
  expect(centre(folded.find(({ path }) => path === "n"))).toEqual([-300, 50]);
});

test.each(["right", "down"])("nested frames that flow %s leave room for their labels", (flow) => {
  const networks = [
    { path: "m", parent: "" },
    { path: "m.n", parent: "m" },
  ];
  const graph = { networks, objects: [object("u"), object("m.n.a", "m.n")], connections: [link("u", "m.n.a")] };
  const { boxes } = layOutGraph(graph, new Set(), { flow });
  const [outer, inner, a] = ["m", "m.n", "m.n.a"].map((path) => boxes.find((box) => box.path === path).y);
  // A label's baseline is 14 pixels down, and its descenders take 3 more.
  expect(Math.min(inner - outer, a - inner)).toBeGreaterThanOrEqual(17);
});
