name: dale-integrator
description: An integrator has only excitatory recurrent weights, and interneurons supply its inhibition.
time: 1.5
params: { tau: 0.1 }
inputs:
  kick: { piecewise: { 0.2: 1, 0.7: 0 } }
ensembles:
  memory: { neurons: 200 }
connections:
  - { pre: kick, post: memory, weight: tau, synapse: tau }
  - { name: feedback, pre: memory, post: memory, synapse: tau, dale: excitatory }
probes:
  value: memory
  inhibition: feedback.interneurons
checks:
  holds: { probe: value, expect: 0.5, from: 0.8, rmse: 0.08 }
