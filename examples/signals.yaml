name: signals
description: Inputs from a file, a Fourier series and noise, and a matrix from a file.
time: 1
inputs:
  recorded: { file: data/ramp.csv, between: linear }
  wander: { fourier: { base: 1, high: 5, power: 0.3 }, dimensions: 2 }
  jitter: { noise: { sd: 0.05, frequency: 100 }, dimensions: 2 }
ensembles:
  a: { neurons: 300, dimensions: 2 }
connections:
  - { pre: wander, post: a, transform: { file: data/rotation.csv } }
  - { pre: jitter, post: a }
probes:
  recorded: { target: recorded, synapse: none }
  turned: a
checks:
  interpolates: { probe: recorded, expect: 4*t, to: 0.1, max_error: 1e-6 }
  tracks: { probe: turned, rmse: 0.03 }
