name: sequence
description: The basal ganglia pick the rule that matches the state, and the thalamus writes the next state, up to D.
time: 0.8
params: { size: 16 }
vocabularies:
  letters: { dimensions: size, names: [A, B, C, D], max_similarity: 0 }
inputs:
  start: { value: A, zero_after_time: 0.1 }
ensembles:
  state: { neurons: 100, length: size, radius: 0.8 }
networks:
  choose: { use: std/basal_ganglia, with: { actions: 4 } }
  route: { use: std/thalamus, with: { actions: 4 } }
connections:
  - { pre: start, post: state }
  - { pre: state, post: choose.input, transform: [A, B, C, D] }
  - { pre: choose.output, post: route.input, synapse: 0.008 }
  - { pre: route.output, post: state, transform: [B, C, D, D], synapse: 0.05 }
probes:
  similarity: { target: state, similarity: letters, synapse: 0.02 }
checks:
  starts at A: { probe: similarity, expect: [1, 0.5, 0, 0], from: 0.06, to: 0.1, rmse: 0.2 }
  ends at D: { probe: similarity, expect: [0, 0, 0, 1], from: 0.6, rmse: 0.1 }
