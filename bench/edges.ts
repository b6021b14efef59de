/** What must hold of nefc beside itself: scaling, threads, start-up, output and memory. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { range } from "../src/ir/matrix.ts";
import { FREE, partition } from "../src/numerics/partition.ts";
import { seedKey, uniformAt } from "../src/support/random-stream.ts";
import { benchCsvWriters } from "./csv.ts";
import { alternate, cli, model, output, type Run, runNefc, scratch, tangle, writeSpec } from "./processes.ts";
import { against, figure, heading, median, medianOf, row } from "./report.ts";

const nefc =
  (...args: string[]) =>
  (): Run =>
    runNefc(args);

function compare(what: string, [a, b]: Run[][], key: keyof Run, target: Parameters<typeof against>[2]): void {
  const first = medianOf(a, key);
  const second = medianOf(b, key);
  row(what, `${figure(first)} / ${figure(second)}`, against(first / second, "×", target));
}

const wallSeconds =
  (...args: string[]) =>
  (): number => {
    const started = performance.now();
    output(process.execPath, args);
    return (performance.now() - started) / 1000;
  };

const channelOf2000 = (interval: number): string =>
  writeSpec(
    `probed-${interval}`,
    JSON.stringify({
      time: 20,
      inputs: { wave: "0.8*sin(2*pi*t)" },
      ensembles: { a: { neurons: 1000 }, b: { neurons: 1000 } },
      connections: [
        { pre: "wave", post: "a" },
        { pre: "a", post: "b" },
      ],
      probes: Object.fromEntries(["wave", "a", "b"].map((target) => [target, { target, interval }])),
    }),
  );

/** Mostly synapses, whose states decay towards the subnormal range once the input stops. */
const fadingUntil = (seconds: number): string =>
  writeSpec(
    `fading-${seconds}`,
    JSON.stringify({
      time: 10,
      inputs: { pulse: { value: 0.5, dimensions: 4096, zero_after_time: seconds } },
      ensembles: { a: { neurons: 8, length: 4096 } },
      connections: [0.002, 0.005, 0.01].map((synapse) => ({ pre: "pulse", post: "a", synapse, weight: 0.3 })),
      probes: { out: { target: "a", interval: 1 } },
    }),
  );

/** A chain of a thousand stages, from one used file and written out. */
function thousandParts(): string[] {
  const stages = Array.from({ length: 1000 }, (_, k) => `s${k}`);
  const stage = (prefix: string) => ({
    ensembles: { [`${prefix}a`]: { neurons: 50 }, [`${prefix}b`]: { neurons: 50 } },
    connections: [{ pre: `${prefix}a`, post: `${prefix}b`, function: "x^3" }],
  });
  const links = (joint: string) =>
    stages.slice(1).map((name, k) => ({ pre: `${stages[k]}${joint}b`, post: `${name}${joint}a` }));
  const use = writeSpec("stage", JSON.stringify(stage("")));
  const written = stages.map((name) => stage(`${name}_`));
  const used = {
    networks: Object.fromEntries(stages.map((name) => [name, { use }])),
    connections: links("."),
    probes: { out: "s999.b" },
  };
  const flat = {
    ensembles: Object.assign({}, ...written.map(({ ensembles }) => ensembles)),
    connections: [...written.flatMap(({ connections }) => connections), ...links("_")],
    probes: { out: "s999_b" },
  };
  return Object.entries({ used, flat }).map(([name, spec]) => writeSpec(name, JSON.stringify({ time: 0.1, ...spec })));
}

/** A 2-D channel between 2,000 neurons each: factored, and with its weights of rank 2 in a file. */
function rankTwo(): string[] {
  const spec = (name: string, connection: object): string =>
    writeSpec(
      name,
      JSON.stringify({
        time: 10,
        inputs: { wave: ["0.7*sin(2*pi*t)", "0.7*cos(2*pi*t)"] },
        defaults: { ensemble: { neurons: 2000, dimensions: 2 } },
        ensembles: { a: {}, b: {} },
        connections: [
          { pre: "wave", post: "a" },
          { name: "c", ...connection },
        ],
        probes: { out: "b" },
      }),
    );
  const factored = spec("factored", { pre: "a", post: "b" });
  const file = join(scratch, "rank-2.npy");
  output(process.execPath, [cli, "inspect", factored, "--weights", "c", "-o", file, "--quiet", "--no-cache"]);
  return [spec("rank-2", { pre: "a.neurons", post: "b.neurons", transform: { file } }), factored];
}

export async function benchEdges(rounds: number): Promise<void> {
  const many = 3 * rounds;
  heading("Scaling and edges", "what", "measured", "result");
  const sizes = alternate(rounds, nefc(tangle(21000)), nefc(tangle(2100)));
  compare("tangle, 21,000 / 2,100 ensembles: compile, s", sizes, "compile_seconds", { atMost: 15 });
  compare("tangle, 21,000 / 2,100 ensembles: run, s", sizes, "run_seconds", { atMost: 15 });
  row(
    "tangle, 21,000 ensembles: peak memory",
    `${sizes[0][0].neurons} neurons`,
    against(medianOf(sizes[0], "peak_mb"), " MB", { atMost: 1500 }),
  );

  const [one, two, sixteen] = alternate(
    many,
    ...["1", "2", "16"].map((threads) => nefc(model("memory"), "--threads", threads)),
  );
  compare("memory, one / two threads: run, s", [one, two], "run_seconds", { atLeast: 1.6 });
  compare("memory, 16 / two threads: run, s", [sixteen, two], "run_seconds", { atMost: 1.5 });

  const large = writeSpec(
    "memory-1000",
    readFileSync(model("memory"), "utf8").replace("neurons: 100,", "neurons: 1000,"),
    "yaml",
  );
  compare(
    "memory with 1,000 neurons a member, spikes / express: run, s",
    alternate(rounds, nefc(large), nefc(large, "--mode", "express")),
    "run_seconds",
    { atLeast: 5 },
  );

  const [parts, flat] = thousandParts();
  compare(
    "a part used 1,000 times / written flat: compile, s",
    alternate(rounds, nefc(parts), nefc(flat)),
    "compile_seconds",
    { atMost: 1.5 },
  );

  compare(
    "2,000 × 2,000 weights of rank 2, from a file / factored: run, s",
    alternate(many, ...rankTwo().map((spec) => nefc(spec))),
    "run_seconds",
    { atMost: 1.5 },
  );

  const size = 21_000;
  const edges = range(4 * size).map((k) => ({
    a: k % size,
    b: Math.floor(size * uniformAt(seedKey(0), k)),
    weight: 1,
  }));
  const [cutting] = alternate(rounds, () => {
    const started = performance.now();
    partition(new Array(size).fill(1), new Array(size).fill(FREE), edges, 4);
    return (performance.now() - started) / 1000;
  });
  row(
    "a random graph over four devices: partitioning",
    `${size} vertices`,
    against(median(cutting), " s", { atMost: 1.5 }),
  );

  const brief = [
    cli,
    "run",
    model("channel"),
    "--time",
    "0.1",
    "--no-cache",
    "--quiet",
    "-o",
    join(scratch, "probes.csv"),
  ];
  const [started, idle] = alternate(many, wallSeconds(...brief), wallSeconds("-e", "0")).map(median);
  row(
    "channel for 0.1 s / `node -e 0`: wall time, s",
    `${figure(started)} / ${figure(idle)}`,
    against(1000 * (started - idle), " ms more", { atMost: 250 }),
  );

  await benchCsvWriters(many);
  compare(
    "2,000 neurons, three CSV columns every step / once: run, s",
    alternate(many, nefc(channelOf2000(0.001)), nefc(channelOf2000(20))),
    "run_seconds",
    { atMost: 2 },
  );
  compare(
    "input silent after 0.05 s / never: run, s",
    alternate(rounds, nefc(fadingUntil(0.05)), nefc(fadingUntil(10))),
    "run_seconds",
    { atMost: 1.25 },
  );
  const lengths = alternate(rounds, nefc(model("channel"), "--time", "2000"), nefc(model("channel"), "--time", "200"));
  compare("channel for 2,000 / 200 s: peak, MB", lengths, "peak_mb", { atMost: 1.1 });
}
