name: controlled-integrator
description: An integrator whose second dimension scales its feedback, so that it holds a value and then forgets it.
time: 1.5
params: { tau: 0.1 }
inputs:
  kick: { piecewise: { 0.1: 2, 0.4: 0 } }
  leak: { piecewise: { 0.9: -0.5 } }
ensembles:
  memory: { neurons: 400, dimensions: 2 }
connections:
  - { pre: kick, post: memory, index_post: 0, weight: tau, synapse: tau }
  - { pre: leak, post: memory, index_post: 1 }
  - { pre: memory, post: memory, function: x0*(1 + x1), index_post: 0, synapse: tau }
probes:
  value: { target: memory, index: 0, synapse: 0.02 }
checks:
  holds: { probe: value, expect: 0.6, from: 0.5, to: 0.9, rmse: 0.08 }
  forgets: { probe: value, expect: 0.6*exp(-5*(t - 0.93)), from: 1, rmse: 0.08 }
