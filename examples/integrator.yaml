name: integrator
time: 1
params: { tau: 0.1 }
inputs:
  kick: { piecewise: { 0.2: 1, 0.7: 0 } }
ensembles:
  memory: { neurons: 200 }
connections:
  - { pre: kick, post: memory, weight: tau, synapse: tau }
  - { pre: memory, post: memory, synapse: tau }
probes:
  value: memory
checks:
  holds: { probe: value, expect: 0.5, from: 0.8, rmse: 0.08 }
