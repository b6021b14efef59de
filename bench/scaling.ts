/** Ten times the spec, the data file or the duration should cost about ten times as much. */

import { readFileSync } from "node:fs";
import { dump } from "js-yaml";
import { model, runNefc, tangle, writeSpec } from "./processes.ts";
import { against, figure, heading, median, row } from "./report.ts";

/** A quadratic cost would give 100. Above 10, this leaves room for the processor's caches and the garbage collector. */
const MOST_GROWTH = 15;

const repeat = (times: number, item: (k: number) => string, separator = "\n"): string =>
  Array.from({ length: times }, (_, k) => item(k)).join(separator);

const briefly = (path: string): string[] => [path, "--time", "0.01"];
const yaml = (text: string): string[] => briefly(writeSpec("scaling", text, "yaml"));

function fromFile(content: string | Uint8Array, extension: string): string[] {
  writeSpec("scaling-data", content, extension);
  return yaml(`inputs: {u: {file: scaling-data.${extension}}}\nprobes: {u: u}`);
}

function npy(rows: number): Uint8Array {
  const header = `${`{'descr': '<f8', 'fortran_order': False, 'shape': (${rows}, 2), }`.padEnd(117)}\n`;
  const values = new Float64Array(2 * rows).map((_, at) => (at % 2 ? Math.sin(at) : at / 2000));
  return Buffer.concat([Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}`, "latin1"), Buffer.from(values.buffer)]);
}

const CASES: readonly [what: string, size: number, args: (size: number) => string[]][] = [
  ["ensembles, in JSON", 2100, (size) => briefly(tangle(size))],
  ["ensembles, in YAML", 2100, (size) => yaml(dump(JSON.parse(readFileSync(tangle(size), "utf8"))))],
  [
    "used networks",
    2000,
    (size) => {
      writeSpec("scaling-part", "params: {k: 1}\nnodes: {a: {function: k*tanh(x)}}", "yaml");
      const networks = repeat(size, (k) => `  n${k}: {use: scaling-part.yaml, with: {k: ${1 + k / size}}}`);
      const connections = repeat(size, (k) => `  - {pre: n${k}.a, post: n${(k + 1) % size}.a}`);
      return yaml(`networks:\n${networks}\nconnections:\n${connections}\nprobes: {p: n0.a}`);
    },
  ],
  [
    "nodes in a chain",
    2000,
    (size) => {
      const connections = repeat(size, (k) => `  - {pre: n${k}, post: n${k + 1}, synapse: 0}`);
      return yaml(
        `inputs: {n0: t}\nnodes:\n${repeat(size, (k) => `  n${k + 1}: {}`)}\nconnections:\n${connections}\nprobes: {p: n${size}}`,
      );
    },
  ],
  [
    "probed inputs",
    2000,
    (size) =>
      yaml(
        `inputs:\n${repeat(size, (k) => `  u${k}: sin(${k}*t)`)}\nprobes:\n${repeat(size, (k) => `  p${k}: u${k}`)}`,
      ),
  ],
  [
    "rows of CSV",
    100_000,
    (size) =>
      fromFile(
        repeat(size, (k) => `${k / 1000},${Math.sin(k)}`),
        "csv",
      ),
  ],
  ["rows of NPY", 1_000_000, (size) => fromFile(npy(size), "npy")],
  ["seconds of lorenz", 200, (size) => [model("lorenz"), "--time", `${size}`]],
];

export function benchScaling(rounds: number): void {
  heading("Ten times the size", "what grows", "from", "compile and run, s", "ten times as large, s", "ratio");
  for (const [what, size, argsFor] of CASES) {
    const [small, large] = [size, 10 * size].map((each) => {
      const args = [...argsFor(each), "--threads", "1"];
      const runs = Array.from({ length: rounds }, () => runNefc(args));
      return median(runs.map((run) => run.compile_seconds + run.run_seconds));
    });
    row(what, `${size}`, figure(small), figure(large), against(large / small, "×", { atMost: MOST_GROWTH }));
  }
}
