/** Sets every key of an ensemble, an origin and a connection beside each of the others. None may be ignored in silence. */

import { expect, test } from "vitest";
import { compile, SpecError } from "../../src/index.ts";
import { settings, specWith } from "../helpers/keys.ts";
import { largest, maxError } from "../helpers/simulate.ts";

const SOLVING = "(eval_points|decoder_noise|solver|decoder_sign)";
const NEURAL = `(neurons|radius|neuron|max_rate|intercept|tuning|gain|bias|encoders|seed|noise|noise_frequency|mode=.*|${SOLVING})`;

/** Patterns for a key that has no effect, for the setting beside it, and the reason. */
const EXCUSED = [
  [".*", "connection.modulatory", "a modulatory connection adds nothing to its target"],
  [`ensemble.${NEURAL}`, ".*mode=direct", "direct mode computes with no neurons"],
  [`origin.(${SOLVING}|mode=.*|express|stp)`, "ensemble.mode=direct", "direct mode computes with no neurons"],
  [
    `ensemble.${NEURAL}|origin.(${SOLVING}|mode=express)`,
    "origin.express",
    "a given model of the error stands for the neurons",
  ],
  ["ensemble.mode=express", "origin.mode=express", "they say the same"],
  ["origin.mode=express", "ensemble.mode=express", "they say the same"],
  [`ensemble.${SOLVING}|origin.function`, "origin.(decoders|source)", "given decoders are not solved"],
  ["ensemble.eval_points", "origin.fit", "a fit takes its points from a simulation"],
  ["ensemble.solver", "origin.solver", "the origin overrides it"],
  ["ensemble.decoder_noise", "origin.decoder_noise", "the origin overrides it"],
  [".*decoder_sign", ".*decoder_sign", "they say the same"],
  ["ensemble.mode=rate", "origin.source", "the current is the same in either mode"],
  [`ensemble.${SOLVING}|origin..*`, "connection.pre", "a connection from the neurons decodes nothing"],
  ["ensemble.length", "connection.index_pre", "the further member is not read"],
];

async function run(spec) {
  try {
    const model = await compile(spec, { backend: "reference", threads: 1 });
    const simulator = await model.start();
    const { out } = await simulator.run().finally(() => simulator.close());
    return { messages: model.warnings.map(({ message }) => message), data: out.data };
  } catch (error) {
    if (error instanceof SpecError) return { messages: error.diagnostics.map(({ message }) => message) };
    throw new Error(JSON.stringify(spec), { cause: error });
  }
}

const outcomes = new Map();
function outcomeOf(present, applied) {
  const inOrder = (some) => settings.filter((setting) => some.includes(setting));
  const spec = specWith(inOrder(present), inOrder(applied));
  const key = JSON.stringify(spec);
  if (!outcomes.has(key)) outcomes.set(key, run(spec));
  return outcomes.get(key);
}

/** Whether adding a setting to the others changes the result by more than rounding, or gets a message. */
async function isHeeded(setting, others) {
  const all = [setting, ...others];
  const after = await outcomeOf(all, all);
  if (!after.data) return true;
  const before = await outcomeOf(all, others);
  if (!before.data || after.messages.some((message) => !before.messages.includes(message))) return true;
  return maxError(after.data, before.data) > 1e-6 * largest(before.data);
}

test.each(settings)("$name has an effect or gets a message, alone and beside each other key", async (setting) => {
  expect((await outcomeOf([setting], [setting])).data, "it is valid alone").toBeDefined();
  expect(await isHeeded(setting, [])).toBe(true);
  const matches = (pattern, name) => new RegExp(`^(${pattern})$`).test(name);
  const ignoredBeside = [];
  for (const other of settings.filter(({ path }) => path !== setting.path)) {
    if (EXCUSED.some(([key, beside]) => matches(key, setting.name) && matches(beside, other.name))) continue;
    if (!(await isHeeded(setting, [other]))) ignoredBeside.push(other.name);
  }
  expect(ignoredBeside.join(" ")).toBe("");
});
