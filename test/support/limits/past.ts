/** Specs that are each past one limit: the files, and what the refusal must say. */

import { range } from "../../helpers/simulate.ts";

const lines = (count, line) => range(count).map(line).join("\n");
const list = (count, item) => range(count).map(item).join(", ");
const spec = (text) => ({ "spec.yaml": text });
const ensemble = (keys, more = "") => spec(`${more}\nensembles: {a: {${keys}}}\nprobes: {p: a}`);
const loops = (dimensions, count, keys) =>
  spec(`nodes: {a: {dimensions: ${dimensions}}}\nconnections: [${list(count, () => `{pre: a, post: a, ${keys}}`)}]`);

/** Files that each use the next `width` times. */
const uses = (depth, width, last) => ({
  ...Object.fromEntries(
    range(depth).map((k) => [
      k ? `${k}.yaml` : "spec.yaml",
      `networks: {${list(width, (n) => `n${n}: {use: ${k + 1}.yaml}`)}}`,
    ]),
  ),
  [`${depth}.yaml`]: last,
});

/** Anchors that each hold the one before ten times. */
const aliases = (first, next) => `a0: &a0 ${first}\n${lines(12, (k) => `a${k + 1}: &a${k + 1} ${next(`*a${k}`)}`)}`;
const pointer = (dimensions, rest) => spec(`vocabularies: {v: {dimensions: ${dimensions}, names: [A]}}\n${rest}`);
const NESTING = /nested deeper than the limit of 200/;
const MEMORY = /the model needs about .* 4 GiB, which is the limit/;

export const PAST = [
  ["nested YAML", () => spec(`params: ${"[".repeat(1e5)}${"]".repeat(1e5)}`), NESTING],
  ["indented YAML", () => spec(lines(1000, (k) => `${" ".repeat(k)}a:`)), NESTING],
  ["nested JSON", () => ({ "spec.json": `{"params": ${"[".repeat(5e6)}${"]".repeat(5e6)}}` }), NESTING],
  ["an alias in its own anchor", () => spec("networks: &a {x: {networks: *a}}"), NESTING],
  [
    "nesting through aliases",
    () => spec(`a0: &a0 []\n${lines(5000, (k) => `a${k + 1}: &a${k + 1} [*a${k}]`)}`),
    NESTING,
  ],
  [
    "aliases of maps",
    () => spec(aliases("{a: 1}", (alias) => `{${list(10, (k) => `k${k}: ${alias}`)}}`)),
    /limit of 5,000,000 keys/,
  ],
  [
    "aliases of lists",
    () => spec(aliases("[1]", (alias) => `[${list(10, () => alias)}]`)),
    /limit of 50,000,000 list items/,
  ],
  [
    "aliases in a used file",
    () =>
      uses(
        1,
        1,
        aliases("[1]", (alias) => `[${list(10, () => alias)}]`),
      ),
    /limit of 50,000,000 list items/,
  ],
  [
    "merge keys",
    () => spec(`a0: &a0 {}\n${lines(9000, (k) => `a${k + 1}: &a${k + 1} {<<: *a${k}, k${k}: 1}`)}`),
    /limit of [\d,]+ merged keys/,
  ],
  ["nested networks", () => uses(65, 1, "nodes: {a: {}}"), /nested deeper than the limit of 64/],
  ["networks", () => uses(30, 10, "nodes: {a: {}}"), /limit of 200,000 networks/],
  ["objects", () => uses(4, 10, `nodes: {${list(201, (k) => `a${k}: {}`)}}`), /limit of 2,000,000 objects/],
  [
    "a nested expression",
    () => spec(`inputs: {u: ${"(".repeat(500)}t${")".repeat(500)}}`),
    /more than 100 deep, which is the limit/,
  ],
  ["a long expression", () => spec(`inputs: {u: ${"t+".repeat(2e6)}t}`), /more than 4000 parts, which is the limit/],
  [
    "a chain of params",
    () => spec(`params: {${list(300, (k) => `p${k}: p${k + 1}${"+1".repeat(500)}`)}, p300: 1}`),
    /more than 200 deep/,
  ],
  [
    "a chain of aliases",
    () => spec(`nodes: {a600: {}}\naliases: {${list(600, (k) => `a${k}: a${k + 1}`)}}`),
    /limit of 500/,
  ],
  [
    "a chain of scale_by",
    () =>
      spec(
        `nodes: {a: {}}\nconnections: [${list(300, (k) => `{name: c${k}, pre: a, post: a, scale_by: c${k + 1}}`)}, {name: c300, pre: a, post: a}]`,
      ),
    /limit of 200 later/,
  ],
  [
    "operations",
    () => spec(`nodes: {a: {dimensions: 1e4, function: x${"+x".repeat(1000)}}}`),
    /limit of 4,000,000 operations/,
  ],
  [
    "binding a variable",
    () => pointer(5000, "nodes: {a: {dimensions: 5000, function: A*x}}"),
    /limit of 4,000,000 operations/,
  ],
  ["binding constants", () => pointer(50_000, "inputs: {u: A^1000}"), /limit of 2,000,000,000 products/],
  [
    "a vocabulary",
    () => spec(`vocabularies: {v: {dimensions: 1e5, names: [${list(201, (k) => `A${k}`)}]}}`),
    /limit of 20,000,000 values/,
  ],
  [
    "harmonics",
    () => spec("inputs: {u: {dimensions: 1e5, fourier: {base: 0.001, high: 400}}}"),
    /limit of 20,000,000 harmonics/,
  ],
  [
    "piecewise",
    () => spec(`inputs: {u: {dimensions: 1e7, piecewise: {${list(1000, (k) => `${k}: 1`)}}}}`),
    /limit of 100,000,000 values/,
  ],
  ["a node's dimensions", () => spec("nodes: {a: {dimensions: 1e9}}"), /limit of 10,000,000 dimensions/],
  [
    "a function's dimensions",
    () => spec("nodes: {a: {dimensions: 1e7, function: x*x}}"),
    /limit of 1,000,000 dimensions/,
  ],
  ["a member's dimensions", () => ensemble("neurons: 1, dimensions: 1e6"), /limit of 100,000 dimensions/],
  [
    "one array's members",
    () => ensemble("neurons: 1, length: 3e9, origins: {o: {decoders: [1]}}"),
    /limit of 5,000,000 members/,
  ],
  [
    "members",
    () => spec("ensembles: {a: {neurons: 1, length: 3e6}, b: {neurons: 1, length: 3e6}}"),
    /limit of 5,000,000 members/,
  ],
  ["neurons", () => ensemble("neurons: 1000, length: 200001, mode: rate"), /limit of 200,000,000 neurons/],
  ["the memory of neurons", () => ensemble("neurons: 1e12"), MEMORY],
  ["the memory of one matrix", () => loops(1e5, 1, "transform: {entries: i}"), MEMORY],
  ["the memory of many matrices", () => loops(1e4, 20, "transform: {entries: i}"), MEMORY],
  [
    "the memory of many matrices between slices",
    () => loops(2e4, 20, 'transform: {entries: i}, index_pre: "::2", index_post: "1::2"'),
    MEMORY,
  ],
  ["the memory of wide connections", () => loops(1e7, 100, "weight: 2"), MEMORY],
  ["the memory of a delay", () => loops(1000, 1, "synapse: {delay: 1e6}"), MEMORY],
  [
    "the memory of single weights",
    () =>
      spec(
        "ensembles: {a: {neurons: 100, length: 1000}}\nconnections: [{pre: a, post: a, weights: full}]\nprobes: {p: a}",
      ),
    /the limit is 4 GiB/,
  ],
  ["a solve's neurons", () => ensemble("neurons: 200000"), /solving the decoders .* 4 GiB, which is the limit/],
  [
    "a solve's points",
    () => ensemble("neurons: 10, eval_points: 1e10"),
    /solving the decoders .* 4 GiB, which is the limit/,
  ],
  [
    "a solve whose points and table are given by entries",
    () =>
      ensemble("neurons: 5e7, eval_points: {entries: random()}, origins: {o: {function: {table: {entries: randn()}}}}"),
    /solving the decoders .* 4 GiB, which is the limit/,
  ],
  ["steps", () => ensemble("neurons: 10", "time: 1e9"), /limit of 2,147,483,646 steps/],
  [
    "unknown keys",
    () => ({ "spec.json": `{"nodes": {${list(50_000, (k) => `"a${k}": {"size": 1}`)}}}` }),
    /limit of 1,000 errors/,
  ],
  ["duplicate keys", () => spec(`nodes:\n${lines(50_000, (k) => `  a${k >> 1}: {}`)}`), /limit of 1,000 errors/],
] as const;
