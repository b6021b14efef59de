import fc from "fast-check";
import { range } from "./simulate.ts";

/** Functions of a vector of size n, each with the size of its result. */
const FUNCTIONS = [
  (n) => ["x^2", n],
  (n) => ["0.5*x", n],
  (n) => ["sin(x)", n],
  (n) => [`x0*x${n - 1}`, 1],
  () => ["mean(x)", 1],
  (n) => [["x0", "tanh(x)"], n + 1],
];

const SINGLE_WEIGHTS = [
  {},
  {},
  { weights: "full" },
  { weights: { function: "w*(1 + 0.2*randn())" } },
  { weights: { function: "w*(random() < 0.1)" } },
  { weights: { function: "2*w" } },
  { learn: { rule: "oja", rate: 1e-8 } },
  { dale: "excitatory" },
];

/** Small networks with repeated indices, chains of nodes, mixed sizes, arrays, neuron ports, single weights and recurrence. */
export const randomSpec = fc.gen().map((gen) => {
  const int = (min, max) => gen(fc.integer, { min, max });
  const pick = (choices) => choices[int(0, choices.length - 1)];
  const weight = () => int(-10, 10) / 20;
  const spec = { time: 0.08, seed: int(0, 99), inputs: {}, ensembles: {}, nodes: {}, connections: [], probes: {} };
  if (int(0, 3) === 0) spec.fixed_seed = 1;

  // Connections with no synapse only go forwards in this list, so that every cycle has one.
  const objects = range(int(1, 2)).map((k) => {
    const size = pick([1, 2, 3, 12]);
    spec.inputs[`in${k}`] = { value: `0.5*sin(${int(20, 60)}*t + i)`, dimensions: size };
    return { name: `in${k}`, takes: 0, gives: size };
  });
  for (const k of range(int(2, 7))) {
    if (int(0, 1) === 0) {
      const takes = pick([1, 2, 3, 12, 20]);
      const [exact, gives] =
        int(0, 2) === 0 ? pick([...FUNCTIONS, (n) => ["x*cos(9*t)", n]])(takes) : [undefined, takes];
      spec.nodes[`n${k}`] = { dimensions: takes, function: exact };
      objects.push({ name: `n${k}`, takes, gives });
    } else {
      const [dimensions, length] = pick([
        [1, 1],
        [1, 1],
        [2, 1],
        [3, 1],
        [1, 3],
        [2, 2],
        [1, 12],
        [8, 1],
      ]);
      const neurons = pick([13, 30, 30, 41, length === 1 ? 530 : 22]);
      const mode = int(0, 6) === 0 ? "direct" : "spike";
      const neuron = pick([
        {},
        {},
        { tau_rc: 0.03 },
        { tau_ref: [0.0005, 0.002] },
        "alif",
        "relu",
        "integrate_and_fire",
      ]);
      spec.ensembles[`e${k}`] = {
        neurons,
        dimensions,
        length,
        mode,
        neuron,
        radius: pick([1, 1.5]),
        eval_points: 120,
        noise: pick([0, 0, 0.3]),
        kill: pick([0, 0, { share: 0.2, at: 0.03 }]),
      };
      const size = dimensions * length;
      objects.push({
        name: `e${k}`,
        takes: size,
        gives: size,
        length,
        neurons: mode === "spike" ? neurons * length : 0,
      });
    }
  }

  const indices = (size) => (int(0, 1) === 0 ? undefined : range(int(1, 5)).map(() => int(0, size - 1)));
  function connect(from, to) {
    const pre = objects[from];
    const post = objects[to];
    const connection = { pre: pre.name, post: post.name, weight: weight() };
    let gives = pre.gives;
    let takes = post.takes;
    if (pre.neurons && int(0, 5) === 0) {
      Object.assign(connection, { pre: `${pre.name}.neurons`, weight: weight() / 20 / pre.neurons });
      gives = pre.neurons;
    } else if (int(0, 2) === 0) {
      const [decoded, size] = pick(FUNCTIONS)(gives / (pre.length ?? 1));
      [connection.function, gives] = [decoded, size * (pre.length ?? 1)];
    }
    if (post.neurons && int(0, 5) === 0) [connection.post, takes] = [`${post.name}.neurons`, post.neurons];
    Object.assign(connection, { index_pre: indices(gives), index_post: indices(takes) });
    const columns = connection.index_pre?.length ?? gives;
    const rows = connection.index_post?.length ?? takes;
    if (columns !== rows || int(0, 2) === 0) {
      connection.transform = { entries: pick([`cos(i + 2*j)/${columns}`, "(i == j)*0.8", `randn()/${columns}`]) };
    }
    const synapses = [0.005, 0.01, 0.01, { alpha: 0.004 }, { delay: 0.003 }];
    connection.synapse = pick(from < to ? ["none", "none", "none", ...synapses] : synapses);
    if (int(0, 5) === 0) connection.bias = 0.1;
    if (int(0, 5) === 0 && connection.synapse !== "none") connection.initial = 0.2;
    const between = pre.neurons && post.neurons && connection.synapse !== "none" && connection.initial === undefined;
    if (between) Object.assign(connection, pick(SINGLE_WEIGHTS));
    if (connection.dale && (connection.pre !== pre.name || typeof connection.synapse !== "number"))
      delete connection.dale;
    spec.connections.push(connection);
  }
  objects.forEach((object, k) => {
    if (object.takes === 0) return;
    connect(int(0, k - 1), k);
    for (const _ of range(int(0, 2))) connect(int(0, objects.length - 1), k);
    if (k === objects.length - 1 || int(0, 2) === 0) {
      spec.probes[`p${k}`] = { target: object.name, index: indices(object.gives), interval: pick([0.001, 0.003]) };
    }
  });
  return spec;
});
