import { rmSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { keepSpec } from "../../../src/api/open-spec.ts";
import { check } from "../../../src/index.ts";
import * as claiming from "../../../src/tools/check/claims.ts";
import { measureSeed } from "../../../src/tools/check/measure.ts";
import { spreadSeeds } from "../../../src/tools/check/pool.ts";
import { workspace } from "../../helpers/files.ts";

/** Holds this thread back until a worker has claimed a seed, so that both take part on any machine. */
function letWorkerBegin() {
  const { measureClaimed } = claiming;
  const held = vi.spyOn(claiming, "measureClaimed").mockImplementation(async (job, claims, report) => {
    await vi.waitUntil(() => Atomics.load(claims.taken, 0) > 0, 60_000);
    return measureClaimed(job, claims, report);
  });
  onTestFinished(() => held.mockRestore());
}

const SPEC = {
  time: 0.05,
  inputs: { u: 0.5 },
  ensembles: { a: { neurons: 30 } },
  connections: [{ pre: "u", post: "a" }],
  probes: { out: "a" },
  checks: { holds: { probe: "out", expect: 0.5, rmse: 1 } },
};
const jobOf = async (spec, options = {}) => ({
  opened: await keepSpec(spec),
  options,
  probes: [],
  origins: false,
  repetitions: { firstSeed: 3 },
});
const rmses = (outcomes) => [3, 4, 5].map((seed) => outcomes.get(seed)?.[0].tallies[0].rmse);
const alone = async () => (await check(SPEC, { seed: 3, seeds: 3, threads: 1 })).checks[0].values;

test("workers give the bits that one thread gives, for a spec that is an object", async () => {
  letWorkerBegin();
  expect(rmses(await spreadSeeds(await jobOf(SPEC), { from: 3, count: 3 }, 1, 2))).toEqual(await alone());
});

test("no thread reads the spec or its tables again", async () => {
  letWorkerBegin();
  const spec = { ...SPEC, connections: [{ pre: "u", post: "a", transform: { file: "one.csv" } }] };
  const { path } = workspace({ "m.json": JSON.stringify(spec), "one.csv": "1\n" });
  const job = await jobOf(path("m.json"));
  await measureSeed(job, 0);
  for (const name of ["m.json", "one.csv"]) rmSync(path(name));
  expect(rmses(await spreadSeeds(job, { from: 3, count: 3 }, 1, 2))).toEqual(await alone());
});

test("options that cannot go to a worker leave the seeds to this thread", async () => {
  const job = await jobOf(SPEC, { onProgress() {} });
  expect(rmses(await spreadSeeds(job, { from: 3, count: 3 }, 1, 2))).toEqual(await alone());
});

test("a seed that fails has no errors, and ends the work", async () => {
  letWorkerBegin();
  const job = await jobOf({ ...SPEC, ensembles: { a: { neurons: -1 } } });
  expect(rmses(await spreadSeeds(job, { from: 3, count: 3 }, 1, 2))).toEqual([undefined, undefined, undefined]);
});
