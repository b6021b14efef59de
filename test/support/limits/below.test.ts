import { expect, test } from "vitest";
import { validate } from "../../../src/index.ts";
import { problemsOf } from "../../helpers/files.ts";
import { range, simulate } from "../../helpers/simulate.ts";

const nested = (depth) => (depth === 0 ? { nodes: { a: {} } } : { networks: { n: nested(depth - 1) } });

test.each(["", "# Read as YAML.\n"])("networks may be nested 64 deep, and no deeper: %j", async (start) => {
  expect(await problemsOf(start + JSON.stringify(nested(64)))).toEqual([]);
  expect(await problemsOf(start + JSON.stringify(nested(65)))).toEqual([expect.stringContaining("limit of 64")]);
});

test("long sums may name each other in a long chain", async () => {
  const params = Object.fromEntries(range(150).map((k) => [`p${k}`, `p${k + 1}${"+1".repeat(400)}`]));
  const { u } = await simulate({
    time: 0.001,
    params: { ...params, p150: 0 },
    inputs: { u: "p0" },
    probes: { u: { target: "u", synapse: 0 } },
  });
  expect([...u.data]).toEqual([150 * 400]);
});

test("an object may share its parts, but not hold itself", async () => {
  const part = { nodes: { a: {} }, networks: {} };
  expect(await validate({ networks: { a: part, b: part } })).toEqual([]);
  part.networks.inner = part;
  expect(await validate(part)).toMatchObject([{ message: expect.stringContaining("limit of 200") }]);
});

test("1,000 errors are all reported, and one more ends the reading", async () => {
  const faulty = (count) =>
    validate({ nodes: Object.fromEntries(range(count).map((k) => [`a${k}`, { dimensions: 0 }])) });
  const cut = ({ message }) => message.includes("the rest was not read");
  const all = await faulty(1000);
  const some = await faulty(1500);
  expect([all.length, all.some(cut), some.length, some.some(cut)]).toEqual([1000, false, 1001, true]);
});

test("indices into wide ends are not charged for the whole of them", async () => {
  const connections = range(2).map(() => ({
    pre: "a",
    post: "a",
    index_pre: [0, 1],
    index_post: [2, 3],
    transform: { entries: "i" },
  }));
  expect(await validate({ nodes: { a: { dimensions: 100_000 } }, connections })).toEqual([]);
});
