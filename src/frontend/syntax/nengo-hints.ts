/** Hints for Nengo's spellings of keys, types and slices. */

/** Nengo's name, the key that must be known where it is written, and what to write if that key alone does not say it. */
const KEYS: readonly (readonly [theirs: string, ours: string, advice?: string])[] = [
  ["n_neurons", "neurons"],
  ["neuron_type", "neuron", '"neuron", as in neuron: lif'],
  ["node_factory", "neuron"],
  ["max_rates", "max_rate"],
  ["intercepts", "intercept"],
  ["n_eval_points", "eval_points"],
  ["n_ensembles", "length"],
  ["ens_dimensions", "dimensions"],
  ["tau_rc", "neuron", "neuron: {tau_rc: ...}"],
  ["tau_ref", "neuron", "neuron: {tau_ref: ...}"],
  ["initial_state", "initial_voltage"],
  ["tau_recovery", "a"],
  ["coupling", "b"],
  ["reset_voltage", "c"],
  ["reset_recovery", "d"],
  ["reg", "decoder_noise"],
  ["reg", "singular_values", '"decoder_noise", beside "solver"'],
  ["learning_rule_type", "learn", '"learn", as in learn: {rule: pes, error: NAME}'],
  ["learning_rule", "learn", '"learn", as in learn: {rule: pes, error: NAME}'],
  ["learning_rate", "rate"],
  ["learning_rate", "learn", "learn: {rate: ...}"],
  [
    "solver",
    "pre",
    '"solver" or "decoder_noise" on the ensemble or on one of its origins; for weights=True, weights: full',
  ],
  ["eval_points", "pre", '"eval_points" on the ensemble'],
  ["func", "function"],
  ["pstc", "synapse"],
  ["tau", "synapse"],
  ["tau", "alpha", "the time constant alone for a low-pass, as in synapse: 0.005, or {alpha: 0.005}"],
  ["analog", "discrete", "discrete: true for analog=False"],
  ["weight_func", "weights", "weights: {function: ...}"],
  ["sample_every", "interval"],
  ["attr", "target", "it in the target, as in target: a.voltage"],
  ["size_in", "dimensions"],
  ["size_out", "outputs", '"outputs" for a module; a function has as many as it gives'],
  ["size_out", "dimensions"],
  ["output", "piecewise", '"value"'],
  ["output", "module", '"function"; a node of time alone belongs under "inputs"'],
  ["label", "name"],
  ["label", "description", 'the name as the key of this entry, and other text as "description"'],
  ["WhiteSignal", "white"],
  ["white_signal", "white"],
  ["WhiteNoise", "noise", '"noise", whose sd is that of WhiteNoise over sqrt(dt)'],
  ["white_noise", "noise", '"noise", whose sd is that of WhiteNoise over sqrt(dt)'],
  ["PresentInput", "sequence"],
  ["presentation_time", "each"],
  ["inputs", "each", '"values"'],
  ["interpolation", "between"],
  ["rms", "power", '"power"; "white" is the signal with a flat spectrum'],
  ["std", "sd"],
  ["uniform", "gaussian", "a uniform range as [low, high]"],
  ["low", "gaussian", "a uniform range as [low, high]"],
  ["CosineSimilarity", "cosine"],
  ["lowpass", "alpha", "the time constant alone, as in synapse: 0.005"],
];

/** @param known The keys that may stand where this one does. */
export function nengoKeyHint(key: string, known: readonly string[]): string | undefined {
  const found = KEYS.find(([theirs, ours]) => theirs.toLowerCase() === key.toLowerCase() && known.includes(ours));
  return found && `in nefc, write ${found[2] ?? `"${found[1]}"`}`;
}

/** By the kind of choice, and then by Nengo's class. */
const TYPES: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  "neuron type": {
    LIFRate: "neuron: lif with mode: rate",
    AdaptiveLIF: "neuron: alif",
    AdaptiveLIFRate: "neuron: alif with mode: rate",
    Direct: "mode: direct",
    RectifiedLinear: "neuron: relu with mode: rate",
    SpikingRectifiedLinear: "neuron: relu",
    PoissonSpiking: "neuron: {spiking: poisson}",
    RegularSpiking: "neuron: {spiking: regular}",
  },
  solver: {
    LstsqL2: 'solver: least_squares, which is the default, and reg as "decoder_noise"',
    Lstsq: "solver: svd",
    Nnls: '"decoder_sign"',
    NnlsL2: '"decoder_sign", and reg as "decoder_noise"',
    NoSolver: 'the values as an origin\'s "decoders"',
  },
};

export function nengoTypeHint(name: string, noun: string): string | undefined {
  const bare = name.replace(/^nengo\.(\w+\.)?|\(.*\)$/g, "");
  return TYPES[noun] && Object.hasOwn(TYPES[noun], bare) ? `in nefc, write ${TYPES[noun][bare]}` : undefined;
}

const INDEX_KEYS = new Map(
  Object.entries({ pre: "index_pre", post: "index_post", target: "index", probe: "index", origin: "index" }),
);

/** The hint for a path with a slice, such as `a[0]` or `a[0:2]`. `key` is the key whose value it is. */
export function sliceHint(path: string, key: string | number | undefined): string | undefined {
  const [, name, inside] = /^([^[]+?)\s*\[(.+)\]$/.exec(path) ?? [];
  if (name === undefined) return undefined;
  const index = inside.includes(":") ? `"${inside}"` : /^[^[].*,/.test(inside) ? `[${inside}]` : inside;
  const indexKey = INDEX_KEYS.get(`${key}`);
  if (indexKey) return `write ${key}: ${name}, ${indexKey}: ${index}`;
  return `a path takes no slice; in a probe, write {target: ${name}, index: ${index}}, and elsewhere connect the slice to a node`;
}
