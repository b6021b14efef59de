import { expect, test } from "vitest";
import { multiply, type Table } from "../../src/ir/matrix.ts";
import { factorLowRank } from "../../src/numerics/low-rank.ts";
import { gaussianVectors } from "../../src/numerics/sampling/sphere.ts";
import { seedKey } from "../../src/support/random-stream.ts";

const SIZE = 120;
const MOST = 20;

/** A product of Gaussian factors, with rows of very unlike lengths, as a file of 32-bit floats would hold it. */
function ofRank(rank: number, seed: number): Table {
  const left = { rows: SIZE, columns: rank, values: gaussianVectors(seedKey(seed), rank, SIZE) };
  const right = { rows: rank, columns: SIZE, values: gaussianVectors(seedKey(-seed), SIZE, rank) };
  const values = multiply(left, right).values.map((value, at) =>
    Math.fround(value * 10 ** (Math.floor(at / SIZE) % 9)),
  );
  return { rows: SIZE, columns: SIZE, values };
}

test.each([1, 2, 3, 4, 5])("rounding does not hide a rank that is just low enough: seed %i", async (seed) => {
  const factors = await factorLowRank(ofRank(MOST, seed), MOST, seedKey(0));
  expect(factors?.[1].rows).toBe(MOST);
});

test.each([MOST + 1, SIZE])("a rank of %i is not factored", async (rank) => {
  expect(await factorLowRank(ofRank(rank, 1), MOST, seedKey(0))).toBeUndefined();
});
