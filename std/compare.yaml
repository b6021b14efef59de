description: The dot product of a and b, as the sum of the products of their elements.
params:
  D: 16 # dimensions
  N: 200 # neurons for each dimension
  radius: 1 # the length of a and b
defaults:
  inherit: implementation
  # Now and then, an element of a unit vector is larger than the products' radius.
  ensemble: { headroom: 2 }
  connection: { synapse: none }
nodes:
  output: { dimensions: 1 }
networks:
  # The elements of a random unit vector have an SD of 1/sqrt(D).
  products: { use: std/product, with: { N: N, D: D, radius: "radius*min(1, 3.5/sqrt(D))" } }
connections:
  - { pre: products.output, post: output, index_post: 0 }
aliases: { a: products.a, b: products.b }
