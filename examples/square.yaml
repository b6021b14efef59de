name: square
description: Decoders compute a function on the way from one ensemble to the next.
time: 2
inputs:
  wave: 0.9*sin(2*pi*t)
ensembles:
  a:
    neurons: 100
    origins:
      square: { function: x^2 }
  b: { neurons: 100 }
connections:
  - { pre: wave, post: a }
  - { pre: a.square, post: b }
probes:
  out: b
checks:
  decoders: { origin: a.square, rmse: 0.02 }
  squares: { probe: out, from: 0.1, rmse: 0.04 }
