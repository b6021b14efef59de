name: gating
description: A modulatory connection scales another, and inhibition silences two members of an array.
time: 1
inputs:
  values: [0.2, 0.4, 0.6]
  volume: { piecewise: { 0: 1, 0.3: 0.5 } }
  stop: { piecewise: { 0.6: 1 } }
ensembles:
  array: { neurons: 100, length: 3 }
connections:
  - { name: gain, pre: volume, post: array, modulatory: true, initial: 1 }
  - { pre: values, post: array, bias: 0.2, scale_by: gain }
  - { pre: stop, post: array.neurons, members: [0, 2], weight: -2 }
probes:
  out: { target: array, synapse: 0.02 }
checks:
  biased: { probe: out, expect: [0.4, 0.6, 0.8], from: 0.15, to: 0.3, rmse: 0.03 }
  scaled: { probe: out, expect: [0.2, 0.3, 0.4], from: 0.45, to: 0.6, rmse: 0.03 }
  silenced: { probe: out, expect: [0, 0.3, 0], from: 0.75, rmse: 0.03 }
