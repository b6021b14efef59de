/** Parts of format 1 that nefc does not implement. They are refused by name, never ignored. */

const words = (text: string): ReadonlySet<string> => new Set(text.split(" "));

/** By a key that only the enclosing object has. */
const keys: ReadonlyMap<string, ReadonlySet<string>> = new Map([
  ["ensembles", words("networks aliases view vocabularies")],
  ["piecewise", words("file between fourier noise")],
  ["neurons", words("decoder_sign noise noise_frequency kill device")],
  [
    "tau_rc",
    words(
      "tau_n inc_n preset a b c d max_step state derivatives spike reset params min_interval integrator current_range transient",
    ),
  ],
  ["singular_values", words("max_iterations tolerance start ignore_bias constraint")],
  ["decoders", words("decoder_sign source scale noise stp express fit")],
  ["pre", words("members bias initial scale_by modulatory weights dale learn mutable")],
  ["entries", words("file")],
  ["choice", words("file axis")],
  ["dimensions", words("module outputs")],
]);

const values = words(
  "alif izhikevich hodgkin_huxley ode relu sigmoid tanh integrate_and_fire gradient_descent express output weights",
);

export const isUnsupportedKey = (key: string, known: readonly string[]): boolean =>
  known.some((marker) => keys.get(marker)?.has(key));

export const isUnsupportedValue = (value: string): boolean => values.has(value);

export const unsupported = (what: string): [message: string, hint: string] => [
  `${what} is not supported yet`,
  "it is part of the format, but this version of nefc cannot build it; remove it",
];
