name: channel-1
description: A slow wave passes through two small ensembles, with fast synapses.
time: 2
inputs:
  wave: 0.6*sin(2*pi*t) + 0.3*sin(11*t)
ensembles:
  a: { neurons: 50 }
  b: { neurons: 50 }
connections:
  - { pre: wave, post: a, synapse: 0.005 }
  - { pre: a, post: b, synapse: 0.005 }
probes:
  out: { target: b, synapse: 0.01 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
