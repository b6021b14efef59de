import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { check } from "../../../src/tools/check/check.ts";
import { tune } from "../../../src/tools/tune/tune.ts";
import { example, workspace } from "../../helpers/files.ts";
import { range } from "../../helpers/simulate.ts";

test.each(["channel", "square", "integrator", "gating"])(
  "%s, made ten times too large, loses half its neurons and passes on other seeds",
  async (name) => {
    const { path } = workspace({ "large.yaml": readFileSync(example(name), "utf8").replace(/neurons: \d+/g, "$&0") });
    const report = await tune(path("large.yaml"), { threads: 1, output: path("tuned.yaml") });
    expect(report.neurons_after).toBeLessThanOrEqual(report.neurons_before / 2);
    let passes = 0;
    for (const k of range(40))
      passes += Number((await check(path("tuned.yaml"), { threads: 1, seed: 1000 + k })).passed);
    // At a failure rate of 3 %, more than 4 failures in 40 have a chance below 1 %.
    expect(passes).toBeGreaterThanOrEqual(36);
  },
  120_000,
);
