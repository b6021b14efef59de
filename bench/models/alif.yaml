name: alif
description: An array of adapting neurons carries a vector.
time: 2
params: { D: 256 }
inputs:
  wave: { value: 0.7*sin(5*t + i), dimensions: D }
ensembles:
  a: { neurons: 100, length: D, neuron: alif }
connections:
  - { pre: wave, post: a }
probes:
  out: { target: a, interval: 0.01 }
checks:
  tracks: { probe: out, rmse: 0.15 }
