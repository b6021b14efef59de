name: express
description: Express mode runs no neurons, but adds their distortion and noise to an exact result.
time: 2
inputs:
  wave: 0.8*sin(5*t)
  too_large: 2
ensembles:
  a:
    neurons: 100
    mode: express
    origins:
      given: { express: { distortion: -0.1*y, sd: 0.05, autocorrelation: [-0.4] } }
  b: { neurons: 100, mode: express }
connections:
  - { pre: wave, post: a }
  - { pre: too_large, post: b }
probes:
  fitted: a
  given: a.given
  saturated: b
checks:
  tracks: { probe: fitted, rmse: 0.02 }
  given: { probe: given, rmse: 0.065 }
  saturates: { probe: saturated, expect: 1.35, from: 0.2, rmse: 0.2 }
