name: integrator
description: An integrator that takes three values, and holds each.
time: 3
inputs:
  push: { piecewise: { 0.1: 3, 0.3: 0, 1: -2, 1.4: 0, 2: -2, 2.3: 0 } }
ensembles:
  a: { neurons: 100 }
connections:
  - { pre: push, post: a, weight: 0.1, synapse: 0.1 }
  - { pre: a, post: a, synapse: 0.1 }
probes:
  out: { target: a, synapse: 0.02 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
