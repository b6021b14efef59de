name: learned-channel
description: A connection starts at zero, learns to pass its input on, and keeps doing so once it is frozen.
time: 6
inputs:
  wave: 0.8*sin(2*pi*t)
ensembles:
  pre: { neurons: 100 }
  post: { neurons: 100 }
  error: { neurons: 100 }
connections:
  - { pre: wave, post: pre }
  - name: learned
    pre: pre
    post: post
    weight: 0
    learn: { rule: pes, error: error, rate: 2e-4, enabled: t < 5 }
  # The error is the actual value minus the target.
  - { pre: post, post: error }
  - { pre: pre, post: error, weight: -1 }
probes:
  wanted: pre
  got: post
  decoders: { target: learned.decoders, interval: 1 }
checks:
  learned: { probe: got, expect: { probe: wanted }, from: 5, rmse: 0.08 }
