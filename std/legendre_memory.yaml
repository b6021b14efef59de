description: >-
  Holds the last theta seconds of a signal as the weights of Legendre polynomials (Voelker, Kajić and Eliasmith
  2019): theta dm/dt = A m + B u. The output is the input as it was delay seconds ago.
params:
  order: 6
  N: 200 # neurons for each weight
  theta: 0.5
  delay: theta # from 0 to theta
  tau: 0.1 # the recurrent synapse
  radius: 1 # the largest input
defaults:
  inherit: implementation
  connection: { synapse: none }
nodes:
  input: { dimensions: 1 }
  output: { dimensions: 1 }
ensembles:
  state: { neurons: N, length: order, radius: radius, dynamics: { derivative: 0, synapse: tau } }
connections:
  - { pre: input, post: state.derivative, transform: { entries: (2*i + 1)*(-1)^i/theta } }
  - pre: state
    post: state.derivative
    transform:
      entries: (2*i + 1)*if(i < j, -1, (-1)^(i - j + 1))/theta
  - pre: state
    post: output
    transform: legendre(order, 2*delay/theta - 1)
