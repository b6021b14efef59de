description: >-
  Action selection, by the equations of Gurney, Prescott and Redgrave (2001), in spiking neurons as in Stewart, Choo
  and Eliasmith (2010). The input is each action's utility, best from 0.3 to 1. The output is near 0 for the
  best, and negative for the others.
params:
  actions: 3
  N: 100 # neurons for each action, in each of five nuclei
  dopamine: 0.2
  output_weight: -3
  ampa: 0.002 # the excitatory synapse
  gaba: 0.008 # the inhibitory synapse
  radius: 1.5
defaults:
  inherit: implementation
  # Each nucleus gives what its input has above a threshold, so its neurons start to fire there.
  ensemble: { neurons: N, length: actions, radius: radius, encoders: [[1]] }
  connection: { synapse: gaba }
nodes:
  input: { dimensions: actions }
  output: { dimensions: actions }
  excitation: { dimensions: 1 }
ensembles:
  striatum_d1: &striatum
    intercept: [0.2/radius, 1]
    origins: { out: { function: "max(x - 0.2, 0)" } }
  striatum_d2: *striatum
  stn:
    intercept: [-0.25/radius, 1]
    origins: { out: { function: "max(x + 0.25, 0)" } }
  gpe: &pallidum
    intercept: [-0.2/radius, 1]
    origins: { out: { function: "max(x + 0.2, 0)" } }
  gpi: *pallidum
connections:
  - { pre: input, post: striatum_d1, weight: 1 + dopamine, synapse: none }
  - { pre: input, post: striatum_d2, weight: 1 - dopamine, synapse: none }
  - { pre: input, post: stn, synapse: none }
  - { pre: stn.out, post: excitation, index_post: 0, weight: 0.9, synapse: ampa }
  - { pre: excitation, post: gpe, index_pre: 0, synapse: none }
  - { pre: excitation, post: gpi, index_pre: 0, synapse: none }
  - { pre: striatum_d1.out, post: gpi, weight: -1 }
  - { pre: striatum_d2.out, post: gpe, weight: -1 }
  - { pre: gpe.out, post: stn, weight: -1 }
  - { pre: gpe.out, post: gpi, weight: -0.3 }
  - { pre: gpi.out, post: output, weight: output_weight, synapse: none }
