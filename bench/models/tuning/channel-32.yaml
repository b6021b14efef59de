name: channel-32
description: A channel of 32 dimensions, each side in one ensemble.
time: 1
inputs:
  wave: { value: 0.2*sin((2 + 0.3*i)*t + i*i), dimensions: 32 }
ensembles:
  a: { neurons: 1000, dimensions: 32 }
  b: { neurons: 1000, dimensions: 32 }
connections:
  - { pre: wave, post: a, synapse: 0.005 }
  - { pre: a, post: b, synapse: 0.01 }
probes:
  out: { target: b, synapse: 0.02 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
