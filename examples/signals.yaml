name: signals
description: Inputs from files, a sequence, random signals and noise, and a matrix from a file.
time: 1
inputs:
  recorded: { file: data/ramp.csv, between: linear }
  sampled: { file: data/ramp.csv, columns: [level], rate: 20 } # a row every 50 ms, whatever the file's times
  cells: { spikes: { file: data/spikes.csv } }
  turns: { sequence: { values: [[1, 0], [0, 1], [-1, 0]], each: 0.1 } }
  babble: { white: { period: 1, high: 10, rms: 0.5 } }
  wander: { fourier: { base: 1, high: 5, power: 0.3 }, dimensions: 2 }
  jitter: { noise: { sd: 0.05, frequency: 100 }, dimensions: 2 }
ensembles:
  a: { neurons: 300, dimensions: 2 }
connections:
  - { pre: wander, post: a, transform: { file: data/rotation.csv } }
  - { pre: jitter, post: a }
probes:
  recorded: { target: recorded, synapse: none }
  sampled: { target: sampled, synapse: none }
  cells: { target: cells, synapse: 0.05 }
  turns: { target: turns, synapse: none }
  babble: { target: babble, synapse: none }
  turned: a
checks:
  interpolates: { probe: recorded, expect: 4*t, to: 0.1, max_error: 1e-6 }
  holds: { probe: sampled, expect: 1, from: 0.2, max_error: 0 }
  repeats: { probe: turns, index: 1, expect: floor(t/0.1) % 3 == 1, max_error: 0 }
  tracks: { probe: turned, rmse: 0.03 }
