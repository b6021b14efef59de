/** The errors that the models' checks measure, beside Nengo's with as many neurons. */

import { spawnSync } from "node:child_process";
import { cli, model, runNengo } from "./processes.ts";
import { against, geometricMean, heading, row } from "./report.ts";

const SEEDS = 10;
/** Lorenz checks only an origin, which the Nengo twin does not measure. */
const MODELS = ["channel", "xor", "memory", "convolution", "wide"];

export function benchAccuracy(): void {
  heading(`Error, geometric mean of ${SEEDS} seeds`, "check", "nefc", "Nengo", "ratio");
  const ratios = MODELS.flatMap((name) => {
    const { stdout } = spawnSync(
      process.execPath,
      [cli, "check", model(name), "--seeds", `${SEEDS}`, "--no-cache", "--json"],
      {
        encoding: "utf8",
      },
    );
    const { checks } = JSON.parse(stdout) as { checks: { name: string; values: number[] }[] };
    const peers = Array.from(
      { length: SEEDS },
      (_, seed) => runNengo([model(name), "--seed", `${seed}`, "--check"], 1).checks,
    );
    return checks.map((check) => {
      const [own, peer] = [check.values, peers.map((values) => values?.[check.name] ?? Number.NaN)].map(geometricMean);
      row(`${name}: ${check.name}`, own, peer, own / peer);
      return own / peer;
    });
  });
  row("all", "", "", against(geometricMean(ratios), "", { atMost: 1 }));
}
