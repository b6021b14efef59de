import { expect, test } from "vitest";
import { UsageError } from "../../../src/index.ts";
import { solveBatch, warmUpSolver } from "../../../src/tools/pipe/solve.ts";

// One rectifier with J = 4 x / 2 + 1 has the rates 0, 1 and 3 at x = -1, 0 and 1. The targets are 5, 1 and 2.
const numbers = Float64Array.of(1, 4, 1, -1, 0, 1, 5, 1, 2);
const problem = {
  neurons: 1,
  dimensions: 1,
  points: 3,
  radius: 2,
  curve: "relu",
  encoders: 0,
  gain: 1,
  bias: 2,
  samples: 3,
  targets: [[6, 1]],
  noise: 0.5,
  signedPeak: false,
  weighted: false,
  nonNegative: false,
};

test("decoders are A'y / (A'A + M σ²), and a problem with too little noise is handed back", async () => {
  await warmUpSolver();
  const changes = [{}, { noise: 0 }, { weighted: true }, { weighted: true, nonNegative: true }];
  const problems = changes.map((change) => ({ ...problem, ...change }));
  const { message, arrays } = await solveBatch({ threads: null, problems }, numbers);
  expect(message).toEqual({ type: "solved", solved: [true, false, true, true] });
  // σ = 1.5, and a weighted ridge counts only the two active points. The rates have 32 bits.
  const wanted = [3, 2, 2].map((count) => [expect.closeTo(7 / (10 + count * 1.5 ** 2), 6)]);
  expect(arrays.map((array) => [...array])).toEqual(wanted);
});

test("solves that overlap do not share memory", async () => {
  const answers = await Promise.all(
    [0.5, 1, 2].map((noise) => solveBatch({ problems: [{ ...problem, noise }] }, numbers)),
  );
  const wanted = [1.5, 3, 6].map((sigma) => expect.closeTo(7 / (10 + 3 * sigma ** 2), 6));
  expect(answers.map(({ arrays }) => arrays[0][0])).toEqual(wanted);
});

test.each([
  ["threads", { threads: 0, problems: [] }],
  ["problems", {}],
  ["problems", { problems: [null] }],
  ...[
    ["neurons", { neurons: 0 }],
    ["points", { points: 1.5 }],
    ["encoders", { neurons: 2 ** 40 }],
    ["gain", { gain: -1 }],
    ["bias", { bias: 0.5 }],
    ["samples", { samples: 7 }],
    ["targets", { targets: [] }],
    ["targets", { targets: [6] }],
    ["targets", { targets: [[6, 2]] }],
    ["curve", { curve: "izhikevich" }],
    ["tau_r", { curve: "lif" }],
    ["noise", { noise: "0.1" }],
    ["weighted", { weighted: 1 }],
  ].map(([name, change]) => [name, { problems: [{ ...problem, ...change }] }]),
])("a message with a bad %s is refused (%#)", async (name, message) => {
  const error = await solveBatch(message, numbers).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(new RegExp(`garbled.*"${name}`));
});
