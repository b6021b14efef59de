import { test } from "vitest";
import { BATCH, CASES, expectAsNumpy } from "../../helpers/algebra.ts";
import { range } from "../../helpers/simulate.ts";

// The quick suite has the first batch, and all of them on the other backends.
const starts = range(CASES / BATCH).map((k) => k * BATCH);

test.each(starts.slice(1))("on webgpu, the random expressions from %i on have NumPy's values", (first) =>
  expectAsNumpy("webgpu", first),
);
