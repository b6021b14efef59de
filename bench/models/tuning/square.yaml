name: square
description: One ensemble gives another the square of its value.
time: 2
inputs:
  wave: 0.9*sin(2*pi*t)
ensembles:
  a: { neurons: 100 }
  b: { neurons: 100 }
connections:
  - { pre: wave, post: a, synapse: 0.005 }
  - { pre: a, post: b, function: x^2, synapse: 0.01 }
probes:
  out: { target: b, synapse: 0.05 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
