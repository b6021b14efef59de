import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { workspace } from "../../helpers/files.ts";
import { lastRow, mean, rms, simulate } from "../../helpers/simulate.ts";

const link = (input, size, connections, top = {}) => ({
  time: 0.001,
  inputs: { input },
  nodes: { n: { dimensions: size } },
  defaults: { connection: { pre: "input", post: "n", synapse: "none" } },
  connections,
  probes: { out: { target: "n", synapse: 0 } },
  ...top,
});
const received = async (...args) => lastRow((await simulate(link(...args))).out);

test.each([
  [[1, 2], 2, { weight: 3, transform: 2 }, [6, 12]],
  [
    [1, 2],
    3,
    {
      transform: [
        [1, 0],
        [0, 1],
        [2, 3],
      ],
      weight: -1,
    },
    [-1, -2, -8],
  ],
  [[1, 2], 2, { transform: [3, 4] }, [3, 8]],
  [[1, 2], 2, { weight: [3, 4] }, [3, 8]],
  [[1, 2], 1, { transform: [3, 4] }, [11]],
  [[2], 2, { transform: [3, 4] }, [6, 8]],
  [[1, 2], 3, { transform: { entries: "10*i + j" } }, [2, 32, 62]],
  [[1, 2, 3, 4], 2, { index_pre: "1::2" }, [2, 4]],
  [[1, 2, 3, 4], 4, { index_pre: "::-1" }, [4, 3, 2, 1]],
  [[1, 2, 3, 4], 3, { index_pre: "0:2", index_post: [2, 0] }, [2, 0, 1]],
  [[1, 2, 3], 2, { index_post: [1, 1, 0] }, [3, 3]],
  [
    [1, 2, 3],
    2,
    {
      index_post: [1, 1],
      transform: [
        [1, 1, 1],
        [1, 0, 0],
      ],
    },
    [0, 7],
  ],
  [[1, 2, 3], 3, { index_pre: -1 }, [3, 3, 3]],
  [[1, 2, 3], 2, { index_post: 1 }, [0, 6]],
  [[1, 2, 3], 1, { function: "x^2", index_pre: 2, weight: 2 }, [18]],
  [[1, 2], 2, { weight: 0, synapse: 0.01 }, [0, 0]],
])("%j into %d dimensions through %j gives %j", async (input, size, connection, wanted) => {
  expect(await received(input, size, [connection])).toEqual(wanted);
});

test("random entries are keyed by the connection's ends and rank, its name, or its seed", async () => {
  const random = { transform: { entries: "randn()" } };
  const drawn = await received(1, 2000, [random]);
  // Four standard errors of 2,000 draws.
  expect(Math.abs(mean(drawn))).toBeLessThan(0.09);
  expect(Math.abs(rms(drawn) - 1)).toBeLessThan(0.065);
  expect(await received(1, 2000, [{ ...random, name: "other", weight: 0 }, random])).toEqual(drawn);
  expect(await received(1, 2000, [{ ...random, weight: 0 }, random])).not.toEqual(drawn);
  expect(await received(1, 5, [{ ...random, seed: 4 }], { seed: 1 })).toEqual(
    await received(1, 5, [{ ...random, seed: 4 }]),
  );
  expect(new Set(await received(1, 5, [{ transform: { entries: "random() - random()" } }])).size).toBe(5);
});

test("an ensemble's own gain overrides a default max_rate", async () => {
  const defaults = { ensemble: { neurons: 2, max_rate: 100 } };
  const model = await compile({ defaults, ensembles: { a: { gain: 3, bias: 2 }, b: {} } });
  expect([...(await model.arrays("a")).gains.data]).toEqual([3, 3]);
  expect(model.neurons).toBe(4);
});

test("YAML anchors, merge keys and JSON all give the same model", async () => {
  const ensemble = { neurons: 20, radius: 2 };
  const { path } = workspace({
    "a.yaml": "ensembles:\n  x: &base { neurons: 20, radius: 2 }\n  a: { <<: *base, dimensions: 2 }\n",
    "b.json": JSON.stringify({ ensembles: { a: { ...ensemble, dimensions: 2 } } }, null, "\t"),
  });
  const yaml = await compile(path("a.yaml"));
  const json = await compile(path("b.json"));
  expect(await yaml.arrays("a")).toEqual(await json.arrays("a"));
  expect([yaml.name, json.name]).toEqual(["a", "b"]);
});

test("names that JavaScript treats specially, or in any script, are ordinary", async () => {
  const spec = `
    time: 0.001
    params: { constructor: 2, __proto__: 3 }
    inputs: { __proto__: constructor*__proto__, 記憶 1-a: 1 }
    probes: { __proto__: { target: __proto__, synapse: 0 }, toString: { target: 記憶 1-a, synapse: 0 } }`;
  expect(Object.entries(await simulate(spec)).map(([name, { data }]) => [name, data[0]])).toEqual([
    ["__proto__", 6],
    ["toString", 1],
  ]);
});

test("bias is added after the index and before the transform", async () => {
  expect(
    await received([1, 2, 3], 1, [{ index_pre: [2, 0], bias: [10, 20], transform: [[1, 100]], weight: 2 }]),
  ).toEqual([2 * (13 + 2100)]);
});

test("scale_by takes this step's output of a later connection, which may be modulatory and of another size", async () => {
  const connections = [
    { bias: 1, scale_by: "gain" },
    { name: "gain", transform: [[1, 1]], modulatory: true, synapse: 0.01, initial: 3 },
    {
      name: "wide",
      transform: [
        [1, 0],
        [0, 1],
        [1, 1],
      ],
      modulatory: true,
    },
  ];
  const probes = { out: { target: "n", synapse: 0 }, wide: "wide.output" };
  const { out, wide } = await simulate(link([1, 2], 2, connections, { probes }));
  expect([lastRow(out), lastRow(wide)]).toEqual([
    [6, 9],
    [1, 2, 3],
  ]);
});

test("members receive in rising order, whatever the order of the list", async () => {
  const ensembles = { a: { neurons: 2, length: 3, gain: 1, bias: 0 } };
  const connections = [{ post: "a.neurons", members: [2, 0], transform: [1, 2, 3, 4] }];
  expect(lastRow((await simulate(link(1, 1, connections, { ensembles, probes: { out: "a.current" } }))).out)).toEqual([
    1, 2, 0, 0, 3, 4,
  ]);
});
