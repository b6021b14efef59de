name: synapses
description: A step goes through each kind of synapse.
# A synapse answers one step late, so its response starts at dt.
time: 0.5
params: { tau: 0.02, dt: 0.001 }
inputs:
  step: 1
nodes:
  sink: {}
defaults:
  connection: { pre: step, post: sink }
connections:
  - { name: alpha, synapse: { alpha: tau } }
  - { name: highpass, synapse: { num: [-1], den: [tau, 1], passthrough: 1 } }
  - { name: resonant, synapse: { A: [[-10, -40], [40, -10]], B: [0, 0], C: [1, 0] }, initial: [1, 0] }
  - { name: late, synapse: { delay: 0.1 } }
probes:
  each: { target: step, index: [0, 0], synapse: [tau, 5*tau] } # a time constant for each dimension
  alpha: alpha.output
  highpass: highpass.output
  resonant: resonant.output
  late: late.output
checks:
  each: { probe: each, expect: [1 - exp(-(t - dt)/tau), 1 - exp(-(t - dt)/(5*tau))], max_error: 1e-6 }
  alpha: { probe: alpha, expect: 1 - (1 + (t - dt)/tau)*exp(-(t - dt)/tau), max_error: 1e-6 }
  highpass: { probe: highpass, expect: exp(-(t - dt)/tau), from: 2*dt, max_error: 1e-6 }
  resonant: { probe: resonant, expect: exp(-10*(t - dt))*cos(40*(t - dt)), max_error: 1e-6 }
  late: { probe: late, expect: t > 0.1, max_error: 0 }
