name: solvers
description: Each origin finds its decoders in another way.
time: 1
inputs:
  wave: 0.8*sin(5*t)
ensembles:
  a:
    neurons: 100
    origins:
      truncated: { solver: { type: svd, singular_values: 8 } }
      careful_near_zero: { function: abs(x), solver: { type: svd, cost: 1/(0.01 + x^2) } }
      descended: { solver: { type: gradient_descent, max_iterations: 500, constraint: { min: -0.001, max: 0.001 } } }
      excitatory: { function: 1 + x^2, decoder_sign: 1 }
      doubled: { scale: 2 }
      noisy: { noise: { sd: 0.1, frequency: 100 } }
connections:
  - { pre: wave, post: a }
probes:
  doubled: a.doubled
  noisy: a.noisy
checks:
  truncated: { origin: a.truncated, rmse: 0.02 }
  careful_near_zero: { origin: a.careful_near_zero, rmse: 0.04 }
  descended: { origin: a.descended, rmse: 0.02 }
  excitatory: { origin: a.excitatory, rmse: 0.03 }
  doubled: { probe: doubled, rmse: 0.04 }
  noisy: { probe: noisy, rmse: 0.09 }
