description: >-
  A harmonic oscillator that turns anticlockwise: dx/dt = 2 pi frequency [-x1, x0] + input.
params:
  N: 200 # neurons
  frequency: 1 # hertz
  tau: 0.1 # the recurrent synapse
  radius: 1
  # A step's delay in the loop adds energy, which this takes out again. Give the model's dt.
  dt: 0.001
defaults:
  # These keep an outer network's defaults from changing its shape.
  ensemble: { dimensions: 1, length: 1, radius: 1 }
  connection: { weight: 1, synapse: none }
nodes:
  input: { dimensions: 2 }
ensembles:
  state: { neurons: N, dimensions: 2, radius: radius }
connections:
  - { pre: input, post: state, weight: tau, synapse: tau }
  - pre: state
    post: state
    synapse: tau
    # The feedback that makes each step an exact rotation.
    transform:
      entries: (cos(2*pi*frequency*dt + (j - i)*pi/2) - (i == j)*exp(-dt/tau))/(1 - exp(-dt/tau))
aliases: { output: state }
