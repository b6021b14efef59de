/** A projection between two arrays in rate mode, with a given `dale`. */
export const daleSpec = ({ seed, dimensions, length, radius, entries, jitter, function: decoded }, dale) => ({
  seed,
  time: 0.3,
  defaults: { ensemble: { neurons: 80, dimensions, length, radius, eval_points: 300, mode: "rate" } },
  inputs: { x: { value: `${radius}*0.5*cos(1 + 2*i)`, dimensions: dimensions * length } },
  ensembles: { a: {}, b: { neurons: 50 } },
  connections: [
    { pre: "x", post: "a" },
    {
      name: "c",
      pre: "a",
      post: "b",
      function: decoded,
      transform: { entries },
      weights: jitter ? { function: "w*(1 + 0.1*randn())" } : "auto",
      dale,
    },
  ],
  probes: { out: "b" },
});
