import fc from "fast-check";
import { expect, test } from "vitest";
import { DataError } from "../../src/frontend/data/files.ts";
import { readNpy } from "../../src/frontend/data/npy.ts";
import { SpecError, validate } from "../../src/index.ts";
import { range, simulate } from "../helpers/simulate.ts";

const runs = (numRuns) => ({ seed: 20_260_101, numRuns });
const soup = (words, maxLength) => fc.array(fc.constantFrom(...words), { maxLength }).map((parts) => parts.join(""));

const NAMES = "x x0 x1 x9 t i pi A v m k __proto__ constructor é 0 1 2 -1 .5 1e308 1e999 1e-999 1000".split(" ");
const OPERATORS = "+ - * / % ^ ** < <= == != && || & |".split(" ");
const FUNCTIONS = "sin sqrt max clamp if sum dot norm rows transpose legendre random Normal toString".split(" ");

const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(...NAMES),
    fc.tuple(tie("expression"), fc.constantFrom(...OPERATORS), tie("expression")).map((parts) => `(${parts.join("")})`),
    fc.tuple(fc.constantFrom(..."-!~"), tie("expression")).map((parts) => parts.join("")),
    fc.tuple(tie("expression"), tie("expression")).map(([vector, index]) => `(${vector})[${index}]`),
    fc
      .tuple(fc.constantFrom(...FUNCTIONS), fc.array(tie("expression"), { maxLength: 3 }))
      .map(([name, args]) => `${name}(${args})`),
  ),
}));

test.each([
  ["any text", fc.string({ unit: "binary" })],
  ["tokens in any order", soup([...NAMES, ...OPERATORS, ...FUNCTIONS, ..."()[],?:~!. \n"], 12)],
  ["sound syntax", expression],
])("an expression of %s gives a result or a diagnostic", async (_, texts) => {
  const places = [
    (text) => ({ nodes: { a: { dimensions: 4, function: text } } }),
    (text) => ({ inputs: { u: text } }),
    (text) => ({ nodes: { a: { dimensions: 4 } }, connections: [{ pre: "a", post: "a", transform: text }] }),
  ];
  const outcomes = new Set();
  const constants = {
    params: {
      k: 2,
      m: [
        [1, 2],
        [3, 4],
      ],
    },
    vocabularies: { v: { dimensions: 4, names: ["A"] } },
  };
  const holds = async (text, place) => {
    const diagnostics = await validate({ ...constants, ...place(text) });
    outcomes.add(diagnostics.length > 0);
    for (const { message, path } of diagnostics) expect(message && path).toBeTruthy();
  };
  await fc.assert(fc.asyncProperty(texts, fc.constantFrom(...places), holds), {
    ...runs(600),
    examples: [["1", places[0]]],
  });
  expect(outcomes.size).toBe(2);
});

/** The elements that an index picks from 0 to 5, or nothing if it is refused. */
async function picked(index) {
  const spec = { time: 0.001, inputs: { u: range(6) }, probes: { u: { target: "u", index, synapse: 0 } } };
  try {
    return [...(await simulate(spec, { backend: "reference" })).u.data];
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    return undefined;
  }
}

test("any index picks elements that exist, or gives a diagnostic", async () => {
  const text = soup([..."0125:::-? ", "1e9", "1e999", ".5", "pi", "0/0", "constructor"], 6);
  const item = fc.oneof(text, fc.integer({ min: -8, max: 8 }), fc.double());
  const holds = async (index) => {
    const values = await picked(index);
    return !values || (values.length > 0 && values.every((value) => range(6).includes(value)));
  };
  await fc.assert(
    fc.asyncProperty(fc.oneof(text, item, fc.array(item), fc.jsonValue({ maxDepth: 2 })), holds),
    runs(500),
  );
});

test("a rising range picks what slice does", async () => {
  const end = fc.option(fc.integer({ min: -6, max: 5 }), { nil: undefined });
  const holds = async (start, stop, step) => {
    const expected = range(6)
      .slice(start, stop)
      .filter((_, k) => k % step === 0);
    expect((await picked(`${start ?? ""}:${stop ?? ""}:${step}`)) ?? []).toEqual(expected);
  };
  await fc.assert(fc.asyncProperty(end, end, fc.integer({ min: 1, max: 7 }), holds), runs(150));
});

/** By NumPy's documented layout. */
function npy(version, type, fortran, shape, data) {
  const header = `{'descr': '${type}', 'fortran_order': ${fortran ? "True" : "False"}, 'shape': (${shape.join(", ")},), }\n`;
  const size = Buffer.alloc(version === 1 ? 2 : 4);
  size.writeUIntLE(header.length, 0, size.length);
  return Buffer.concat([Buffer.from("\x93NUMPY", "latin1"), Buffer.of(version, 0), size, Buffer.from(header), data]);
}

test("an NPY file, whole or damaged, gives an array of its shape or a diagnostic", () => {
  const size = fc.oneof({ weight: 8, arbitrary: fc.nat(3) }, fc.constantFrom(-1, 2 ** 32, "9".repeat(400)));
  const files = fc
    .tuple(
      fc.constantFrom(1, 2, 3),
      fc.constantFrom(..."<f2 <f4 >f8 <f16 |b1 |u1 >i2 <i8 <c8 |O <U3 <constructor".split(" ")),
      fc.boolean(),
      fc.array(size, { maxLength: 4 }),
      fc.uint8Array({ maxLength: 200, size: "max" }),
    )
    .map((parts) => npy(...parts));
  const changes = fc.array(fc.tuple(fc.nat(90), fc.nat(255)), { maxLength: 2 });
  const seen = { read: 0, refused: 0 };
  const holds = (bytes, edits, length) => {
    const damaged = Uint8Array.from(bytes.subarray(0, length ?? undefined));
    for (const [at, value] of edits) damaged[at] = value;
    try {
      const { shape, values } = readNpy(damaged);
      seen.read++;
      return values.length === shape.reduce((a, b) => a * b, 1) && values.length <= damaged.length;
    } catch (error) {
      seen.refused++;
      return error instanceof DataError;
    }
  };
  fc.assert(fc.property(files, changes, fc.option(fc.nat(100), { freq: 2 }), holds), runs(5000));
  expect(Math.min(seen.read, seen.refused)).toBeGreaterThan(200);
});

test.each([
  [100, /limit of 64 axes/],
  [100_000, /header is too long/],
])("an NPY file with %i axes is refused", (axes, message) => {
  expect(() => readNpy(npy(2, "|u1", true, Array(axes).fill(1), Buffer.of(1)))).toThrow(message);
});
