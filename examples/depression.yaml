name: depression
description: A step comes through a depressing synapse at full size, and then sags.
# Each neuron's resources s are used up by its activity a and recover with tau, so the step sags to 1 / (1 + U a tau).
time: 1.5
params: { U: 0.01, tau: 0.5, rate: 200 }
inputs:
  step: { piecewise: { 0: -1, 0.2: 1 } }
ensembles:
  a:
    neurons: 100
    encoders: [[1]]
    max_rate: rate
    intercept: [-0.9, 0.5]
    origins:
      depressed:
        decoders: { entries: 1/(100*rate) }
        stp:
          state: { s: 1 }
          derivatives: { s: (1 - s)/tau - U*s*a }
          output: s
connections:
  - { pre: step, post: a, synapse: none }
probes:
  out: { target: a.depressed, synapse: 0.02 }
  resources: { target: a.depressed.s, function: mean(x) }
checks:
  sags: { probe: out, expect: 1/(1 + U*rate*tau), from: 1.3, rmse: 0.05 }
  depletes: { probe: resources, expect: 0.5 + 0.5*exp(-4*(t - 0.2)), from: 0.2, rmse: 0.02 }
