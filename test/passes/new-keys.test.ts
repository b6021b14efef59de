/** A new key must be known to the cache, to checkpoints and to the ideal model. These tests fail until it is. */

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Build } from "../../src/api/build.ts";
import { compile } from "../../src/index.ts";
import { keyOf } from "../../src/io/cache/key.ts";
import { optimiseModel, planModel } from "../../src/passes/pipeline.ts";
import { INERT, settings, specWith, VALUES } from "../helpers/keys.ts";
import { largest, maxError, simulate } from "../helpers/simulate.ts";

const { definitions } = JSON.parse(readFileSync(new URL("../../schema/nefc.schema.json", import.meta.url), "utf8"));

test("every key of the schema has a value to try, or is inert", () => {
  const declared = Object.keys(VALUES).flatMap((kind) =>
    Object.keys(definitions[kind].properties).map((key) => `${kind}.${key}`),
  );
  expect([...new Set(settings.map(({ path }) => path)), ...Object.keys(INERT)].sort()).toEqual(declared.sort());
});

const without = (setting) => specWith([setting], []);
const withIt = (setting) => specWith([setting], [setting]);
const OPTIONS = { backend: "reference", threads: 1 };

/** The plan of a spec, with every solve sent through `entries`, however cheap. */
async function planThrough(entries, spec) {
  const cache = { keyOf, read: (key) => entries.get(key), write: (key, arrays) => void entries.set(key, arrays) };
  const build = await Build.read(spec, OPTIONS);
  return build.attempt(async (given) => {
    const options = { ...given, cache: async () => cache, leastCachedNanoseconds: 0 };
    return planModel(await optimiseModel(build.model, options), options);
  });
}

test.each(settings)("$name does not take another model's decoders from the cache", async (setting) => {
  const entries = new Map();
  await planThrough(entries, without(setting));
  expect(entries.size > 0 || setting.key === "source", "the cache is in use").toBe(true);
  expect(await planThrough(entries, withIt(setting))).toEqual(await planThrough(new Map(), withIt(setting)));
});

const keys = (kind, names) => names.split(" ").map((name) => `${kind}.${name}`);

/** These keys add no state and change the meaning of none, so a run can go on with them. `docs/checkpoints.md` lists them. */
const MAY_DIFFER = new Set([
  ...keys("ensemble", "eval_points solver decoder_sign noise_frequency kill"),
  ...keys("origin", "solver decoder_sign mode=direct scale source noise"),
  ...keys("connection", "initial"),
]);

test.each(settings)("$name makes another model to a checkpoint, unless it may differ", async (setting) => {
  const first = await (await compile(without(setting), OPTIONS)).start();
  await first.run();
  const saved = await first.save();
  const second = await (await compile(withIt(setting), OPTIONS)).start();
  const outcome = await second.resume(saved).then(
    () => "resumes",
    ({ message }) => message,
  );
  await Promise.all([first.close(), second.close()]);
  expect(outcome).toMatch(MAY_DIFFER.has(setting.name) ? /^resumes$/ : /another model/);
});

/** Keys that describe neurons or their errors, which the ideal model leaves out. It must follow every other key. */
const NOT_IDEAL = new Set([
  ...keys(
    "ensemble",
    "neurons radius neuron max_rate intercept tuning gain bias encoders mode seed noise noise_frequency kill",
  ),
  ...keys("ensemble", "eval_points decoder_noise solver decoder_sign"),
  ...keys("origin", "solver decoder_noise decoder_sign mode noise stp express"),
  ...keys("connection", "weights dale"),
]);

test.each(settings)("$name changes the ideal model, unless it only describes neurons", async (setting) => {
  const [before, after] = await Promise.all(
    [without(setting), withIt(setting)].map(
      async (spec) => (await simulate(spec, { ...OPTIONS, mode: "direct" })).out.data,
    ),
  );
  expect(maxError(after, before) > 1e-6 * largest(before)).toBe(!NOT_IDEAL.has(setting.path));
});
