name: product
description: The product of two waves, from an ensemble of two dimensions.
time: 2
inputs:
  waves: [0.9*sin(5*t), 0.9*cos(8*t)]
ensembles:
  a: { neurons: 200, dimensions: 2, radius: 1.4 }
  b: { neurons: 100 }
connections:
  - { pre: waves, post: a, synapse: 0.005 }
  - { pre: a, post: b, function: x0*x1, synapse: 0.01 }
probes:
  out: { target: b, synapse: 0.02 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
