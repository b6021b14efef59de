name: threshold
description: A step, read straight from the ensemble that computes it.
time: 2
inputs:
  wave: 0.9*sin(pi*t)
ensembles:
  a: { neurons: 100 }
connections:
  - { pre: wave, post: a, synapse: 0.005 }
probes:
  out: { target: a, function: 1*(x > 0.3), synapse: 0.02 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
