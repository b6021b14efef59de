import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../../../src/index.ts";
import { KIND } from "../../../src/tools/pipe/frames.ts";
import { serve } from "../../../src/tools/pipe/serve.ts";
import { rehearse } from "../../../src/tools/pipe/warm-up.ts";

const bytesOf = (array) => Buffer.from(array.buffer);
const frame = (kind, count, numbers = [], text = Buffer.alloc(0)) =>
  Buffer.concat([
    bytesOf(Uint32Array.of(kind, 7, count, 8 * numbers.length)),
    text,
    Buffer.alloc(-text.length & 7),
    bytesOf(Float64Array.from(numbers)),
  ]);

function message(object, numbers) {
  const text = Buffer.from(JSON.stringify(object));
  return frame(KIND.message, text.length, numbers, text);
}

function parse(bytes) {
  const answers = [];
  for (let at = 0; at < bytes.length; ) {
    const [kind, , count, size] = [0, 4, 8, 12].map((offset) => bytes.readUInt32LE(at + offset));
    const said = kind === KIND.message ? JSON.parse(bytes.subarray(at + 16, at + 16 + count)) : undefined;
    at += 16 + (said ? count + (-count & 7) : 0) + size;
    answers.push({ kind, count, ...said, bytes: new Uint8Array(bytes.subarray(at - size, at)).buffer });
  }
  return answers;
}

/** Gives nefc the bytes, a few at a time, and gives back its answers. */
async function answersTo(bytes) {
  const sent = [];
  let at = 0;
  await serve({
    read(into) {
      const length = bytes.copy(into, 0, at, at + 7);
      at += length;
      return length;
    },
    write: (part) => sent.push(Buffer.from(part)),
  });
  return parse(Buffer.concat(sent));
}

const open = {
  type: "open",
  backend: "cpu",
  spec: {
    inputs: { u: 0 },
    nodes: { n: { module: "program", with: { group: 4 } }, next: {} },
    connections: [
      { pre: "u", post: "n", transform: { file: "twice" }, synapse: 0 },
      { pre: "n", post: "next", synapse: { delay: 0.001 } },
    ],
    probes: { n: { target: "n", synapse: 0 }, even: { target: "u", synapse: 0, interval: 0.002 } },
  },
  arrays: [["twice", [1, 1]]],
  encoders: {},
  input: "u",
  outlets: ["next"],
  ahead: ["next"],
  probes: ["n", "even"],
};

const conversation = [
  message(open, [2]),
  frame(KIND.run, 2, [3, 5]),
  frame(KIND.return, 0, [9]),
  frame(KIND.return, 0, [25]),
  message({ type: "save" }),
  message({ type: "restore", trial: 0, steps: 0, entries: [] }),
];

test("inputs go in a block, groups are called in each step, and outlets and samples come back", async () => {
  const [hello, opened, first, second, ran, saved, restored] = await answersTo(Buffer.concat(conversation));
  expect([hello.version, opened.sizes, opened.width]).toEqual([expect.any(String), [1, 1], 4]);
  expect([first, second].map(({ kind, count, bytes }) => [kind, count, ...new Float64Array(bytes)])).toEqual([
    [KIND.call, 4, 6],
    [KIND.call, 4, 10],
  ]);
  // The outlet shows what the delay will deliver next. Only the second step has a sample of `even`.
  expect([ran.count, ...new Float32Array(ran.bytes)]).toEqual([2, 25, 9, 25, 5]);
  expect([...new Float64Array(saved.bytes)]).toContain(25);
  expect(restored.lost).toEqual([]);
});

test("a refused spec names its keys, and the pipe goes on", async () => {
  const bad = { ...open, spec: { ...open.spec, inputs: { u: { value: "what" } } } };
  const [, refused, opened] = await answersTo(Buffer.concat([message(bad, [2]), conversation[0]]));
  expect(refused.refused[0][0]).toBe("inputs.u.value");
  expect(opened.sizes).toEqual([1, 1]);
});

test("the model that warms the pipe up runs", async () => {
  const [, opened, ...runs] = parse(await rehearse());
  expect(opened.failure).toBeUndefined();
  expect(new Set(runs.map(({ kind }) => kind))).toEqual(new Set([KIND.ran]));
});

test("damaged bytes and odd messages give an answer or a diagnostic", async () => {
  const whole = Buffer.concat(conversation);
  const flipped = fc
    .tuple(fc.nat(whole.length - 1), fc.nat(255))
    .map(([at, byte]) => Buffer.from(whole).fill(byte, at, at + 1));
  const cut = fc.nat(whole.length).map((length) => whole.subarray(0, length));
  const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom("cpu", ["u"], [["a", [2]]], [{}]));
  const key = fc.constantFrom(...Object.keys(open).slice(1), "threads", "entries", "path", "sessions");
  const odd = fc
    .tuple(fc.constantFrom("open", "restore", "set", "close", "other"), key, value)
    .map(([type, name, given]) => Buffer.concat([conversation[0], message({ ...open, type, [name]: given }, [2])]));
  await fc.assert(
    fc.asyncProperty(fc.oneof(flipped, cut, odd), (bytes) =>
      answersTo(bytes).then(
        (answers) => void expect(answers.filter(({ failure }) => failure?.startsWith("nefc failed"))).toEqual([]),
        (error) => void expect(error).toBeInstanceOf(UsageError),
      ),
    ),
    { numRuns: 200, seed: 1 },
  );
});
