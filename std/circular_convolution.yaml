description: >-
  Binds a and b (Plate 1995), by multiplying their Fourier coefficients. Products 4k to 4k + 3 are
  re re, im im, re im and im re of coefficient k. Inverting a vector negates its imaginary parts.
params:
  D: 16 # dimensions
  N: 200 # neurons for each of the 4 (floor(D/2) + 1) products
  invert_a: false # true binds with the inverse of a
  invert_b: false
  radius: 1 # the length of a and b
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  a: { dimensions: D }
  b: { dimensions: D }
  output: { dimensions: D }
networks:
  # For random vectors, (a + b)/2 has an SD of half their length, and 0.7 of it for a real coefficient.
  products: { use: std/product, with: { N: N, D: 4*(floor(D/2) + 1), reach: 2*radius } }
connections:
  - pre: a
    post: products.a
    transform:
      entries: if(i%2 == 0, cos(2*pi*floor(i/4)*j/D), if(invert_a, 1, -1)*sin(2*pi*floor(i/4)*j/D))
  - pre: b
    post: products.b
    transform:
      entries: if(i%4 == 0 || i%4 == 3, cos(2*pi*floor(i/4)*j/D), if(invert_b, 1, -1)*sin(2*pi*floor(i/4)*j/D))
  - pre: products.output
    post: output
    # The first coefficient, and the last for an even D, are real, and have no twin.
    transform:
      entries: >-
        if(j < 4 || 2*floor(j/4) == D, j%4 == 0, 2)/D
        * if(j%4 < 2, (1 - 2*(j%4))*cos(2*pi*floor(j/4)*i/D), -sin(2*pi*floor(j/4)*i/D))
