description: >-
  Gives the value of each key whose dot product with the input is above the threshold (Stewart, Tang and Eliasmith
  2011). With winner_take_all, the keys inhibit each other, and only the best gets through.
params:
  keys: [[1, 0], [0, 1]] # a row for each: a matrix, a list of vectors or a vocabulary
  values: keys
  N: 50 # neurons for each key
  threshold: 0.3
  winner_take_all: false
  inhibition: 1
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  input: { dimensions: columns(keys) }
  output: { dimensions: columns(values) }
ensembles:
  matches:
    neurons: N
    length: rows(keys)
    radius: 1.2
    encoders: [[1]]
    # Most neurons start just above the threshold, which makes the step sharp.
    intercept: [threshold/1.2, (threshold + 0.25*(1 - threshold))/1.2]
    eval_points: { entries: (threshold + 0.1 + (1.1 - threshold)*random())/1.2 }
    origins:
      found: { function: x > threshold }
      strength: { function: "max(x, 0)" }
connections:
  - { pre: input, post: matches, transform: keys }
  - { pre: matches.found, post: output, transform: transpose(values) }
  - pre: matches.strength
    post: matches
    transform: { entries: -winner_take_all*inhibition*(i != j) }
    synapse: 0.005
aliases: { selection: matches.found }
