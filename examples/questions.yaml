name: questions
description: Unbinding a cue from a scene of coloured shapes answers a question, and a memory cleans the answer up.
time: 1.5
params: { D: 64 }
vocabularies:
  words:
    dimensions: D
    names: [RED, BLUE, SQUARE, CIRCLE]
    unitary: true
    max_similarity: 0.05
inputs:
  scene: (RED*SQUARE + BLUE*CIRCLE)/sqrt(2)
  cue: { piecewise: { 0: SQUARE, 0.5: BLUE, 1: CIRCLE } }
networks:
  unbind: { use: std/circular_convolution, with: { D: D, N: 100, invert_b: 1 } }
  cleanup: { use: std/associative_memory, with: { keys: words, threshold: 0.4, winner_take_all: 1 } }
connections:
  - { pre: scene, post: unbind.a }
  - { pre: cue, post: unbind.b }
  - { pre: unbind.output, post: cleanup.input }
probes:
  answer: { target: cleanup.output, synapse: 0.02 }
  similarity: { target: cleanup.output, similarity: words, synapse: 0.02 }
checks:
  the square is red: { probe: answer, expect: RED, from: 0.2, to: 0.5, rmse: 0.025 }
  the blue thing is a circle: { probe: answer, expect: CIRCLE, from: 0.7, to: 1, rmse: 0.025 }
  the circle is blue: { probe: similarity, expect: [0, 1, 0, 0], from: 1.2, rmse: 0.1 }
view:
  window: 1.5
  stop: 1.5
  filter: 0.02
  folded: [unbind.products]
  panels:
    - { plot: graph, x: 0, y: 0, width: 12, height: 4 }
    - { plot: similarity, target: cue, label: Question, x: 0, y: 4, width: 4, height: 6 }
    - { plot: similarity, target: unbind.output, label: Unbound, x: 4, y: 4, width: 4, height: 6 }
    - { plot: similarity, target: cleanup.output, label: Answer, x: 8, y: 4, width: 4, height: 6 }
