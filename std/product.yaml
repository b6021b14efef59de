description: >-
  The product of a and b, element by element, as a difference of two squares (Gosmann 2015):
  a b = ((a + b)/2)^2 - ((a - b)/2)^2.
params:
  N: 200 # neurons for each product
  D: 1 # products
  radius: 1 # the largest a or b
  reach: radius # the largest (a + b)/2 or (a - b)/2
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  a: { dimensions: D }
  b: { dimensions: D }
  output: { dimensions: D }
ensembles:
  # A square is flat at 0, where neurons that fire would add only noise.
  sums: { neurons: ceil(N/2), length: D, radius: reach, intercept: [-0.1, 1] }
  differences: { neurons: floor(N/2), length: D, radius: reach, intercept: [-0.1, 1] }
connections:
  - { pre: a, post: sums, weight: 0.5 }
  - { pre: b, post: sums, weight: 0.5 }
  - { pre: a, post: differences, weight: 0.5 }
  - { pre: b, post: differences, weight: -0.5 }
  - { pre: sums, post: output, function: x^2 }
  - { pre: differences, post: output, function: x^2, weight: -1 }
