name: controlled-oscillator
description: An oscillator whose third dimension sets its frequency.
time: 3
inputs:
  kick: { value: [8, 0, 0], zero_after_time: 0.1 }
  speed: { piecewise: { 0: 0.8, 1: 0.4, 2: -0.6 } }
ensembles:
  a: { neurons: 500, dimensions: 3, radius: 1.5 }
connections:
  - { pre: kick, post: a, weight: 0.05, synapse: 0.05 }
  - { pre: speed, post: a, index_post: 2, synapse: 0.01 }
  - { pre: a, post: a, function: [x0 - 0.5*x2*x1, x1 + 0.5*x2*x0, 0], synapse: 0.05 }
probes:
  out: { target: a, synapse: 0.02 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
