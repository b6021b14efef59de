import fc from "fast-check";
import { expect, test } from "vitest";
import { UsageError } from "../../src/index.ts";
import { serve } from "../../src/pipe/serve.ts";
import { workspace } from "../support/files.ts";

function frame(message, numbers = []) {
  const text = Buffer.from(JSON.stringify(message));
  return Buffer.concat([
    Buffer.from(Uint32Array.of(text.length, 8 * numbers.length).buffer),
    text,
    Buffer.from(Float64Array.from(numbers).buffer),
  ]);
}

/** Gives nefc the bytes, a few at a time, and gives back its answers. */
async function answersTo(bytes) {
  const answers = [];
  let at = 0;
  await serve({
    read(into) {
      const length = bytes.copy(into, 0, at, at + 7);
      at += length;
      return length;
    },
    write(sent) {
      const end = 8 + sent.readUInt32LE(0);
      answers.push({ ...JSON.parse(sent.subarray(8, end)), bytes: new Uint8Array(sent.subarray(end)).buffer });
    },
  });
  return answers;
}

function conversation() {
  const spec = {
    inputs: { u: 0 },
    nodes: { n: { module: "s.json", with: { node: 4 } } },
    connections: [{ pre: "u", post: "n", synapse: 0 }],
    probes: { n: { target: "n", synapse: 0 } },
  };
  const open = {
    type: "open",
    spec: workspace({ "s.json": JSON.stringify(spec) }).path("s.json"),
    backend: "cpu",
    solve: [],
  };
  return [
    frame(open),
    frame({ type: "run", steps: 2, inputs: ["u"] }, [3, 5]),
    frame({ type: "return" }, [9]),
    frame({ type: "return" }, [25]),
    frame({ type: "reset" }),
  ];
}

test("inputs go in a block, nodes are called in each step, and samples come back", async () => {
  const answers = await answersTo(Buffer.concat(conversation()));
  expect(answers.map(({ type }) => type)).toEqual(["hello", "opened", "call", "call", "ran", "reset"]);
  expect(answers.slice(2, 4).map(({ node, t, bytes }) => [node, t, ...new Float64Array(bytes)])).toEqual([
    [4, 0.001, 3],
    [4, 0.002, 5],
  ]);
  expect([...new Float32Array(answers[4].bytes)]).toEqual([9, 25]);
});

test("damaged bytes and odd messages give an answer or a diagnostic", async () => {
  const frames = conversation();
  const whole = Buffer.concat(frames);
  const flipped = fc
    .tuple(fc.nat(whole.length - 1), fc.nat(255))
    .map(([at, byte]) => Buffer.from(whole).fill(byte, at, at + 1));
  const cut = fc.nat(whole.length).map((length) => whole.subarray(0, length));
  const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom("cpu", ["u"], ["a.b"]));
  const odd = fc
    .record({
      type: fc.constantFrom("open", "run", "return"),
      spec: value,
      backend: value,
      solve: value,
      threads: value,
      inputs: value,
      steps: fc.oneof(fc.integer({ min: -2, max: 9 }), fc.string()),
    })
    .map((message) => Buffer.concat([frames[0], frame(message)]));
  await fc.assert(
    fc.asyncProperty(fc.oneof(flipped, cut, odd), (bytes) =>
      answersTo(bytes).then(
        (answers) => void expect(answers[0].type).toBe("hello"),
        (error) => void expect(error).toBeInstanceOf(UsageError),
      ),
    ),
    { numRuns: 200, seed: 1 },
  );
});
