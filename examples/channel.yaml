name: channel
description: One ensemble passes a sine wave to another.
time: 2
inputs:
  wave: 0.8*sin(2*pi*t)
ensembles:
  a: { neurons: 100 }
  b: { neurons: 100 }
connections:
  - { pre: wave, post: a }
  - { pre: a, post: b }
probes:
  out: b
checks:
  # With no `expect`, the probe is compared with the same model computed exactly.
  tracks: { probe: out, from: 0.1, rmse: 0.03 }
