import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { expect, test } from "vitest";
import { Build } from "../../../src/api/build.ts";
import { generated } from "../../../src/backends/generate.ts";
import { startPlan } from "../../../src/backends/start.ts";
import { arrange } from "../../../src/backends/webgpu/arrangement.ts";
import { ensemblesOf, mapEnsembles } from "../../../src/ir/model/ports.ts";
import { root } from "../../helpers/files.ts";
import { rmse } from "../../helpers/simulate.ts";

const examples = readdirSync(join(root, "examples")).filter((name) => name.endsWith(".yaml"));

// The spikes that stdp needs rule out rate mode.
test.each(examples.filter((name) => !name.startsWith("stdp")))(
  "%s in rate mode gives the reference's traces, wherever it is placed",
  async (name) => {
    const path = join(root, "examples", name);
    // Rate mode has no state w to probe.
    const source = name.startsWith("adaptive")
      ? { ...load(readFileSync(path, "utf8")), probes: { a: "a" }, checks: {} }
      : path;
    // A software adapter takes minutes over this one's 44,000 neurons. examples.mesa.ts runs it whole.
    const set = name === "answers.yaml" ? { D: 16 } : undefined;
    const build = await Build.read(source, { mode: "rate", allowModules: true, set });
    const run = async (options, model = build.model) => {
      const sim = await startPlan(await build.placed(options).plan(model), options, generated);
      // Longer than a block, and too short for chaos to magnify rounding.
      return sim.run(0.6).finally(() => sim.close());
    };
    const first = ensemblesOf(build.model)[0];
    const pinned = mapEnsembles(build.model, (ensemble) =>
      ensemble === first ? { ...ensemble, device: "cpu" } : ensemble,
    );
    const wanted = await run({ backend: "reference" });
    for (const got of [
      await run({ backend: "webgpu" }),
      await run({ backend: "webgpu", devices: [0, 0] }),
      await run({ backend: "webgpu" }, pinned),
    ]) {
      for (const [probe, { data }] of Object.entries(wanted))
        if (data.length > 0) expect(rmse(got[probe].data, data), probe).toBeLessThan(1e-3);
    }
  },
  400_000,
);

test("tangle needs at most six dispatches a step at 21,000 ensembles", async () => {
  const text = execFileSync(process.execPath, [join(root, "bench/models/tangle.mjs"), "21000"], { maxBuffer: 2 ** 30 });
  const plan = await (await Build.read(JSON.parse(text.toString()), { backend: "webgpu" })).plan();
  expect(arrange(plan).devices[0].phases.flat().length).toBeLessThanOrEqual(6);
});
