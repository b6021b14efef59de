name: sum-of-squares
description: An array squares each element of a vector, and a connection adds the squares up.
time: 1
params: { D: 8 }
inputs:
  vector: { value: 0.45*sin(2*pi*t + i^2), dimensions: D }
ensembles:
  elements: { neurons: 100, length: D, radius: 0.5 }
  total: { neurons: 200, radius: 1.5 }
connections:
  - { pre: vector, post: elements }
  - { pre: elements, post: total, function: x^2, index_post: 0 }
probes:
  out: total
checks:
  adds: { probe: out, from: 0.1, rmse: 0.04 }
