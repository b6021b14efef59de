import { expect, test } from "vitest";
import { readNpy } from "../../../src/frontend/data/npy.ts";
import { compile } from "../../../src/index.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";
import { fixture } from "../../helpers/simulate.ts";

const signalFrom = async (content, keys = "") => {
  const { path } = workspace({
    "in.csv": content,
    "spec.yaml": `time: 0.004\ninputs: { u: { file: in.csv, ${keys} } }\nprobes: { u: { target: u, synapse: 0 } }`,
  });
  return [...(await (await (await compile(path("spec.yaml"))).start()).run()).u.data];
};

test.each([
  "0.002,1.5,-2\n0.004,3,4",
  "time,a,b\r\n0.002,1.5,-2\r\n\r\n0.004,3,4\r\n",
  '\ufeffA title, with a comma\n"time","a","b",\n# a "comment\n 0.002 , "+1.5", \u22122,\n4.0E-03,3,4,\n',
  "Zeit;a;b\n0,002;1,5;-2\n0,004;3;4",
  "t\ta\tb\n0.002\t1.5\t-2\n0.004\t3\t4",
  "# t a b\n2.000e-03 1.500e+00 -2.000e+00\n4.000e-03  3.000e+00 4.000e+00\n",
  Buffer.from("\ufeff0.002,1.5,-2\n0.004,3,4", "utf16le"),
])("the CSV %j is held from each time on", async (content) => {
  expect(await signalFrom(content)).toEqual([0, 0, 1.5, -2, 1.5, -2, 3, 4]);
});

test("linear goes straight between rows, and holds the ends", async () => {
  expect(await signalFrom("0.0015,2\n0.0035,6", "between: linear")).toEqual([2, 3, 5, 6]);
});

test.each([
  ["t,a\n0,1\n0.1,1V", /^3:1 "1V" in column 2 is not a finite number/],
  ["0s,1\n0.1,1", /^1:1 "0s" in column 1/],
  ["0,1\n0.1,nan", /^2:1 "nan" in column 2/],
  ["0,1,2\n\n0.1,1", /^3:1 this row has 2 cells, but the first has 3/],
  ["0,1\n0.2,1\n0.1,1", /^3:1 time runs backwards/],
  [",a,b\n0,0.0,1\n1,0.1,1", /first column only numbers the rows/],
  ["time,a\n", /holds no row of numbers/],
])("the CSV %j is refused at its line", async (content, wanted) => {
  expect(await problemsOf("inputs: { u: { file: in.csv } }", {}, { "in.csv": content })).toEqual([
    expect.stringMatching(wanted),
  ]);
});

const saved = Object.entries(fixture("npy.json")).map(([name, base64]) => [name, Buffer.from(base64, "base64")]);

// NumPy saved arange(24).reshape(2, 3, 4) in each form, less 5 if the type is signed.
test.each(saved)("NPY in %s gives the same array", (name, bytes) => {
  const { shape, values } = readNpy(bytes);
  expect([shape, [...values]]).toEqual([
    [2, 3, 4],
    Array.from({ length: 24 }, (_, k) => k - (name.includes("u") ? 0 : 5)),
  ]);
  expect(() => readNpy(bytes.subarray(0, bytes.length - 1))).toThrow(/cut short/);
});

test("encoders, distributions and matrices come from files beside the spec that names them", async () => {
  const { path } = workspace({
    "spec.yaml": "networks: { n: { use: lib/part.yaml } }",
    "lib/part.yaml":
      "ensembles: { a: { neurons: 3, dimensions: 4, length: 2, encoders: { file: e.npy }, gain: { file: g.csv }, bias: 2, eval_points: { file: p.json } } }",
    "lib/e.npy": saved[0][1],
    "lib/g.csv": "gain\n1\n2\n3\n",
    "lib/p.json": "[[1, 0, 0, 0], [0, 1, 0, 0]]",
  });
  const { encoders, gains, points } = await (await compile(path("spec.yaml"))).arrays("n.a");
  expect([...gains.data]).toEqual([1, 2, 3, 1, 2, 3]);
  expect(points.shape).toEqual([2, 2, 4]);
  expect(encoders.data[23]).toBeCloseTo(18 / Math.hypot(15, 16, 17, 18), 14);
});
