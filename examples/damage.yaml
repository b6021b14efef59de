name: damage
description: Noisy, unlike neurons carry a value, and lose about half of it when half of them die at 0.5 s.
time: 1
inputs:
  level: [0.6, 0]
ensembles:
  a:
    neurons: 600
    dimensions: 2
    neuron: { tau_rc: [0.01, 0.03], tau_ref: { choice: [0.001, 0.002] } }
    encoders: { axis: 0.8 }
    noise: 0.5
    noise_frequency: 500
    kill: { share: 0.5, at: 0.5 }
connections:
  - { pre: level, post: a }
probes:
  out: { target: a, synapse: 0.02 }
checks:
  before: { probe: out, from: 0.15, to: 0.5, rmse: 0.03 }
  after: { probe: out, expect: [0.3, 0], from: 0.65, rmse: 0.08 }
