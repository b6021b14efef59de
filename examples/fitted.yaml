name: fitted
description: Adapting neurons sag with the usual decoders, and hold with decoders that are fitted to a simulation.
# The usual decoders suit the onset rates. The last two origins decode functions of time, one from the neurons' adaptation.
time: 2
inputs:
  level: 0.7
ensembles:
  a:
    neurons: 150
    neuron: { type: alif, inc_n: [0.1, 0.4] }
    origins:
      steady:
        fit: { method: steady_state, input: level, points: 100, transient: 1 }
      moving:
        fit: { method: band_limited, input: level, high: 3 }
      fading:
        function: exp(-3*t)
        decoder_noise: 0.01
        fit: { method: time, from: 0.1, synapse: 0.05 }
      ramp:
        source: adaptation
        decoder_noise: 0.001
        fit: { method: time, signal: data/ramp.csv, to: 0.5, synapse: none }
connections:
  - { pre: level, post: a }
probes:
  steady: { target: a.steady, synapse: 0.05 }
  moving: { target: a.moving, synapse: 0.05 }
  fading: { target: a.fading, synapse: 0.05 }
  ramp: { target: a.ramp, synapse: none }
checks:
  steady: { probe: steady, expect: 0.7, from: 1, rmse: 0.02 }
  moving: { probe: moving, expect: 0.7, from: 0.2, to: 0.3, rmse: 0.15 }
  fading: { probe: fading, expect: exp(-3*t), from: 0.1, rmse: 0.13 }
  ramp: { probe: ramp, expect: { file: data/ramp.csv }, to: 0.5, rmse: 0.12 }
