name: learned-product
description: A connection learns to multiply, and is then frozen for two seconds.
time: 80
inputs:
  factors: [0.9*sin(2*pi*1.3*t), 0.9*cos(2*pi*2.11*t)]
ensembles:
  pre: { neurons: 300, dimensions: 2, radius: 1.3 }
  post: { neurons: 100 }
nodes:
  product: { dimensions: 2, function: x0*x1 }
  error: {}
connections:
  - { pre: factors, post: pre }
  - { pre: factors, post: product, synapse: 0.02 }
  - name: learned
    pre: pre
    post: post
    function: 0
    learn: { rule: pes, error: error, rate: 1e-4, enabled: t < 78 }
  - { pre: post, post: error }
  - { pre: product, post: error, weight: -1 }
probes:
  wanted: { target: product, synapse: 0.02, interval: 0.01 }
  got: { target: post, synapse: 0.02, interval: 0.01 }
checks:
  multiplies: { probe: got, expect: { probe: wanted }, from: 78, rmse: 0.08 }
