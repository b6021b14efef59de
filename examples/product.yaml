name: product
description: Two values are multiplied in a 2-D ensemble, whose diagonal encoders suit a product best.
time: 2
inputs:
  left: sin(2*pi*t)
  right: cos(3*t)
ensembles:
  both:
    neurons: 200
    dimensions: 2
    radius: sqrt(2)
    encoders: [[1, 1], [1, -1], [-1, 1], [-1, -1]]
  result: { neurons: 100 }
connections:
  - { pre: left, post: both, index_post: 0 }
  - { pre: right, post: both, index_post: 1 }
  - { pre: both, post: result, function: x0*x1 }
probes:
  out: result
checks:
  multiplies: { probe: out, from: 0.1, rmse: 0.05 }
