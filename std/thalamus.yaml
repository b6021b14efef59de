description: >-
  Turns the output of the basal ganglia into 1 for the chosen action and 0 for the others. Each channel is active
  unless it is inhibited, and inhibits the rest (Stewart, Choo and Eliasmith 2010).
params:
  actions: 3
  N: 50 # neurons for each action
  inhibition: 1
  threshold: 0
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  input: { dimensions: actions }
ensembles:
  # The winner sits at 1. The radius leaves room above that, and low intercepts have every neuron firing there.
  channels:
    neurons: N
    length: actions
    radius: 1.1
    encoders: [[1]]
    intercept: [threshold/1.1, (0.8 + 0.2*threshold)/1.1]
    # Points crowd round 1, so that the winner is decoded with little bias.
    eval_points: { entries: (1.05 - 1.05*random()^3)/1.1 }
    origins: { out: { function: "max(x, 0)" } }
connections:
  - { pre: input, post: channels, bias: 1 }
  - { pre: channels.out, post: channels, transform: { entries: -inhibition*(i != j) }, synapse: 0.005 }
aliases: { output: channels.out }
