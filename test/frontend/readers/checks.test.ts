import { expect, test } from "vitest";
import { check } from "../../../src/index.ts";

const checking = (keys) => ({
  time: 0.01,
  vocabularies: { words: { dimensions: 16, names: ["RED", "BLUE"], max_similarity: 0 } },
  inputs: { say: "0.2*RED + 0.7*BLUE" },
  probes: { said: { target: "say", similarity: "words", synapse: 0 } },
  checks: { c: { probe: "said", max_error: 1e-6, ...keys } },
});

test.each([
  ["BLUE", 0.7, true],
  ["RED", 0.7, false],
  [["BLUE", "RED"], [0.7, 0.2], true],
])("a check picks the columns %j by name", async (index, wanted, passed) => {
  expect((await check(checking({ index, expect: wanted }))).checks).toMatchObject([{ passed }]);
});

test("a word is no expected similarity, and the hint says what is", async () => {
  await expect(check(checking({ expect: "BLUE" }))).rejects.toThrow(
    /each of RED.*BLUE.*write index: BLUE and expect: 1/s,
  );
});
