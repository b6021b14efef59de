description: >-
  Follows its input while gate is 0, and holds while gate is 1. Setting reset to 1 empties it.
  While it follows, dx/dt = gain (input - x)/tau.
params:
  D: 1 # dimensions
  N: 100 # neurons for each dimension, in each of its two arrays
  tau: 0.1 # the recurrent synapse
  gain: 1
  radius: 1 # the largest element
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  input: { dimensions: D }
  gate: { dimensions: 1 }
  reset: { dimensions: 1 }
ensembles:
  memory: { neurons: N, length: D, radius: radius }
  difference: { neurons: N, length: D, radius: radius }
connections:
  - { pre: input, post: difference }
  - { pre: memory, post: difference, weight: -1, synapse: 0.005 }
  - { pre: difference, post: memory, weight: gain, synapse: tau }
  - { pre: memory, post: memory, synapse: tau }
  - { pre: gate, post: difference.neurons, weight: -10 }
  - { pre: reset, post: memory.neurons, weight: -3 }
aliases: { output: memory }
