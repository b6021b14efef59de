name: channel-4
description: A channel of four dimensions.
time: 2
inputs:
  wave: { value: 0.45*sin((3 + 2*i)*t + i), dimensions: 4 }
ensembles:
  a: { neurons: 200, dimensions: 4 }
  b: { neurons: 200, dimensions: 4 }
connections:
  - { pre: wave, post: a, synapse: 0.005 }
  - { pre: a, post: b, synapse: 0.02 }
probes:
  out: { target: b, synapse: 0.03 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
