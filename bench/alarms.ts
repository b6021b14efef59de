/**
 * How often lock files raise a false alarm on the examples, and how often they catch damage. docs/ci.md has the method.
 * Run it with `npx tsx bench/alarms.ts [EXAMPLE...]`.
 */

import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, parse } from "node:path";
import { fileURLToPath } from "node:url";
import { load } from "js-yaml";
import { keepSpec } from "../src/api/open-spec.ts";
import { table } from "../src/cli/terminal.ts";
import type { CheckOptions } from "../src/index.ts";
import { range } from "../src/ir/matrix.ts";
import { compare, LOCK_SEEDS, LOCK_VERSION, type Lock, summarise } from "../src/tools/check/lock.ts";
import { entriesOf, type Measured, readKept } from "../src/tools/check/measure.ts";
import { repetitionsOf } from "../src/tools/check/repetition.ts";
import { measure } from "../src/tools/check/seeds.ts";

const EXAMPLES = fileURLToPath(new URL("../examples", import.meta.url));
/** Each of these costs as much as many of the others together, so it is measured only when named. */
const SLOW = ["dale-integrator", "fitted", "learned-product", "lorenz", "neuron-types", "questions", "solvers"];
/** Its neurons are driven one by one, so their number cannot change. */
const UNHALVABLE = "stdp-window";
const DRAWS = 1000;
const REFERENCE_SEEDS = 2;
const RADIUS_SEEDS = 5;

type Data = Record<string, unknown>;
type Damage = (ensemble: Data) => void;

const halve: Damage = (ensemble) => {
  if (ensemble.neurons !== undefined) ensemble.neurons = `ceil((${ensemble.neurons})/2)`;
};

const saturate: Damage = (ensemble) => {
  const { radius = 1 } = ensemble;
  ensemble.radius = Array.isArray(radius) ? radius.map((each) => `(${each})/4`) : `(${radius})/4`;
};

function damageNetwork(network: Data, damage: Damage): void {
  const defaults = (network.defaults as Data | undefined)?.ensemble;
  for (const ensemble of [defaults ?? {}, ...Object.values(network.ensembles ?? {})]) damage(ensemble);
  for (const inner of Object.values(network.networks ?? {})) damageNetwork(inner, damage);
}

/** A copy of the examples with every ensemble damaged, apart from those of the standard library. */
function damagedCopy(folder: string, damage: Damage): string {
  cpSync(EXAMPLES, folder, { recursive: true });
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (!name.endsWith(".yaml")) continue;
    const spec = load(readFileSync(join(folder, name), "utf8")) as Data;
    damageNetwork(spec, damage);
    writeFileSync(join(folder, name), JSON.stringify(spec));
  }
  return folder;
}

async function errorsOf(folder: string, name: string, seeds: number, given: CheckOptions): Promise<Measured[]> {
  const spec = join(folder, `${name}.yaml`);
  const options = { ...given, threads: 1, allowModules: true };
  const opened = await keepSpec(spec);
  const first = await readKept(opened, options);
  return entriesOf(
    await measure(
      { opened, options, probes: "all", origins: true, repetitions: repetitionsOf(first.model, options) },
      first,
      seeds,
    ),
  );
}

/** Park and Miller's generator, so that the draws repeat. */
let state = 1;
function random(): number {
  state = (state * 48271) % 2147483647;
  return state;
}

const shuffled = (size: number): number[] =>
  range(size)
    .map((index) => [random(), index])
    .sort(([a], [b]) => a - b)
    .map(([, index]) => index);

const only = (errors: readonly Measured[], seeds: readonly number[]): Measured[] =>
  errors.map((each) => ({ ...each, values: seeds.map((seed) => each.values[seed]) }));

const lockOf = (errors: readonly Measured[]): Lock => ({
  version: LOCK_VERSION,
  seeds: LOCK_SEEDS,
  settings: [],
  errors: new Map(errors.map(({ entry, values }) => [entry, summarise(values)])),
});

/** The share of draws that fail: for other seeds, one other seed, the reference backend, halving and saturation. */
async function ratesOf(name: string, halved: string, saturated: string): Promise<(number | undefined)[]> {
  const pool = await errorsOf(EXAMPLES, name, 2 * LOCK_SEEDS, {});
  const hasNeurons = pool.some(({ entry }) => entry.startsWith("origin "));
  const others = [
    await errorsOf(EXAMPLES, name, REFERENCE_SEEDS, { seed: 100, backend: "reference" }),
    hasNeurons ? await errorsOf(halved, name, LOCK_SEEDS, { seed: 200 }) : undefined,
    hasNeurons ? await errorsOf(saturated, name, RADIUS_SEEDS, { seed: 300 }) : undefined,
  ];
  const draws = range(DRAWS).map(() => {
    const order = shuffled(2 * LOCK_SEEDS);
    const lock = lockOf(only(pool, order.slice(0, LOCK_SEEDS)));
    return [only(pool, order.slice(LOCK_SEEDS)), only(pool, order.slice(-1)), ...others].map(
      (errors) => errors && compare(errors, lock).some(({ status }) => status === "worse"),
    );
  });
  return draws[0].map((first, k) => (first === undefined ? first : draws.filter((draw) => draw[k]).length / DRAWS));
}

const percent = (share: number | undefined): string => (share === undefined ? "-" : `${(100 * share).toFixed(1)} %`);

const all = readdirSync(EXAMPLES).flatMap((file) => (file.endsWith(".yaml") ? [parse(file).name] : []));
const names =
  process.argv.length > 2 ? process.argv.slice(2) : all.filter((name) => ![...SLOW, UNHALVABLE].includes(name));
const scratch = mkdtempSync(join(tmpdir(), "nefc-alarms-"));
try {
  const halved = damagedCopy(join(scratch, "a"), halve);
  const saturated = damagedCopy(join(scratch, "b"), saturate);
  const rates: (number | undefined)[][] = [];
  for (const name of names) {
    const own = await ratesOf(name, halved, saturated);
    rates.push(own);
    console.error(name, ...own.map(percent));
  }
  const headings = [
    "other seeds",
    "one other seed",
    "reference backend",
    "half the neurons",
    "a quarter of the radius",
  ];
  const means = headings.map((_, k) => {
    const known = rates.flatMap((row) => row[k] ?? []);
    return known.length > 0 ? known.reduce((a, b) => a + b) / known.length : undefined;
  });
  const rows = [...rates, means].map((row, k) => [names[k] ?? "mean", ...headings.map((_, j) => percent(row[j]))]);
  console.log(table([["", ...headings], ...rows]));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
