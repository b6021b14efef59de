name: oscillator
description: A harmonic oscillator. With a low-pass synapse, dx/dt = A x needs the feedback tau A + I.
time: 1.5
params: { tau: 0.1, hertz: 1, omega: 2*pi*hertz }
inputs:
  kick: { value: [8, 0], zero_after_time: 0.1 }
ensembles:
  state: { neurons: 400, dimensions: 2 }
connections:
  - { pre: kick, post: state, weight: tau, synapse: tau }
  - { pre: state, post: state, transform: [[1, -tau*omega], [tau*omega, 1]], synapse: tau }
probes:
  xy: { target: state, synapse: 0.02 }
checks:
  circles: { probe: xy, rmse: 0.1 }
