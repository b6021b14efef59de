name: oscillator
description: A harmonic oscillator, which a short push sets going.
time: 1.5
params: { tau: 0.1, hertz: 1, omega: 2*pi*hertz }
inputs:
  kick: { value: [8, 0], zero_after_time: 0.1 }
ensembles:
  state: { neurons: 400, dimensions: 2, dynamics: { derivative: [-omega*x1, omega*x0], synapse: tau } }
connections:
  - { pre: kick, post: state.derivative }
probes:
  xy: { target: state, synapse: 0.02 }
checks:
  circles: { probe: xy, rmse: 0.1 }
