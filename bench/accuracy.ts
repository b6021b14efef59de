/** The errors that the models' checks measure, beside Nengo's with as many neurons. */

import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { alternate, cli, model, root, runNefc, runNengo, writeSpec } from "./processes.ts";
import { against, figure, geometricMean, heading, median, row } from "./report.ts";

const SEEDS = 10;
/** Lorenz checks only an origin, which the Nengo twin does not measure. */
const MODELS = ["channel", "xor", "memory", "convolution", "wide"];
const MOST_WITH_AUTO = 0.6;

/** Each check's error for each seed. */
function errorsOf(spec: string): { name: string; values: number[] }[] {
  const args = [cli, "check", spec, "--seeds", `${SEEDS}`, "--no-cache", "--no-lock", "--json"];
  return JSON.parse(spawnSync(process.execPath, args, { encoding: "utf8" }).stdout).checks;
}

/** Gives a check's geometric mean in Nengo, by its name. */
function errorsInNengo(spec: string): (check: string) => number {
  const runs = Array.from({ length: SEEDS }, (_, seed) => runNengo([spec, "--seed", `${seed}`, "--check"], 1).checks);
  return (check) => geometricMean(runs.map((values) => values?.[check] ?? Number.NaN));
}

export function benchAccuracy(): void {
  heading(`Error, geometric mean of ${SEEDS} seeds`, "check", "nefc", "Nengo", "ratio");
  const ratios = MODELS.flatMap((name) => {
    const peerOf = errorsInNengo(model(name));
    return errorsOf(model(name)).map((check) => {
      const [own, peer] = [geometricMean(check.values), peerOf(check.name)];
      row(`${name}: ${check.name}`, own, peer, own / peer);
      return own / peer;
    });
  });
  row("all", "", "", against(geometricMean(ratios), "", { atMost: 1 }));
}

/** The square of the standard error of the mean logarithm. */
function varianceOfMean(values: readonly number[]): number {
  const mean = geometricMean(values);
  return values.reduce((sum, value) => sum + Math.log(value / mean) ** 2, 0) / (values.length * (values.length - 1));
}

/** `auto` may be worse than `standard` by two standard errors of their difference, which seeds explain. */
export function benchTuning(): void {
  const columns = [
    "model",
    "Nengo",
    "standard",
    "auto",
    "standard / Nengo",
    "auto / Nengo",
    "auto / standard",
    "compile, auto / standard",
  ];
  heading(`Error with tuning: auto, geometric mean of ${SEEDS} seeds`, ...columns);
  const folder = join(root, "bench", "models", "tuning");
  const ratios = readdirSync(folder).map((file) => {
    const spec = join(folder, file);
    const tuned = writeSpec("tuned", `${readFileSync(spec, "utf8")}defaults: { ensemble: { tuning: auto } }\n`, "yaml");
    const both = [spec, tuned].map((each) => errorsOf(each)[0].values);
    const [standard, auto] = both.map(geometricMean);
    const peer = errorsInNengo(spec)("error");
    const explained = Number(figure(Math.exp(2 * Math.sqrt(varianceOfMean(both[0]) + varianceOfMean(both[1])))));
    const [slow, quick] = alternate(
      5,
      ...[tuned, spec].map((each) => () => runNefc([each, "--time", "0.001"]).compile_seconds),
    ).map(median);
    const judged = [against(auto / standard, "", { atMost: explained }), against(slow / quick, "×", { atMost: 2 })];
    row(file.replace(".yaml", ""), peer, standard, auto, standard / peer, auto / peer, ...judged);
    return [standard / peer, auto / peer];
  });
  const [standard, auto] = [0, 1].map((k) => geometricMean(ratios.map((pair) => pair[k])));
  row("all", "", "", "", standard, against(auto, "", { atMost: MOST_WITH_AUTO }), auto / standard, "");
}
