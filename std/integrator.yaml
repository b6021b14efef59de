description: >-
  dx/dt = input, in one ensemble (Eliasmith and Anderson 2003).
params:
  N: 100 # neurons
  D: 1 # dimensions
  tau: 0.1 # the recurrent synapse
  radius: 1
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  input: { dimensions: D }
ensembles:
  state:
    neurons: N
    dimensions: D
    radius: radius
    dynamics: { derivative: 0, synapse: tau }
    # The slow synapse takes out most spike noise, so the feedback can trade noise for less drift.
    origins: { feedback: { decoder_noise: 0.03 } }
connections:
  - { pre: input, post: state.derivative }
aliases: { output: state }
