description: >-
  A harmonic oscillator that turns anticlockwise: dx/dt = 2 pi frequency [-x1, x0] + input.
params:
  N: 200 # neurons
  frequency: 1 # hertz
  tau: 0.1 # the recurrent synapse
  radius: 1
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  input: { dimensions: 2 }
ensembles:
  state:
    neurons: N
    dimensions: 2
    radius: radius
    dynamics: { derivative: [-2*pi*frequency*x1, 2*pi*frequency*x0], synapse: tau }
    # The slow synapse takes out most spike noise, so the feedback can trade noise for less drift.
    origins: { feedback: { decoder_noise: 0.03 } }
connections:
  - { pre: input, post: state.derivative }
aliases: { output: state }
