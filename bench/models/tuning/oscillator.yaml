name: oscillator
description: A harmonic oscillator of 1.5 Hz.
time: 3
inputs:
  kick: { value: [7, 0], zero_after_time: 0.1 }
ensembles:
  a: { neurons: 200, dimensions: 2 }
connections:
  - { pre: kick, post: a, weight: 0.1, synapse: 0.1 }
  - { pre: a, post: a, transform: [[1, -0.3*pi], [0.3*pi, 1]], synapse: 0.1 }
probes:
  out: { target: a, synapse: 0.02 }
checks:
  error: { probe: out, from: 0.1, rmse: 1 }
