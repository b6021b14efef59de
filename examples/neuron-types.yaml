name: neuron-types
description: The same signal goes through every built-in neuron type, with its defaults.
time: 2
inputs:
  wave: 0.7*sin(5*t)
defaults:
  ensemble: { neurons: 200 }
  connection: { pre: wave }
ensembles:
  lif: { neuron: lif }
  alif: { neuron: alif }
  izhikevich: { neuron: izhikevich }
  hodgkin_huxley: { neuron: hodgkin_huxley }
  relu: { neuron: relu }
  sigmoid: { neuron: sigmoid }
  tanh: { neuron: tanh }
  integrate_and_fire: { neuron: integrate_and_fire }
connections:
  - post: lif
  - post: alif
  - post: izhikevich
  - post: hodgkin_huxley
  - post: relu
  - post: sigmoid
  - post: tanh
  - post: integrate_and_fire
probes:
  lif: { target: lif, synapse: 0.02 }
  alif: { target: alif, synapse: 0.02 }
  izhikevich: { target: izhikevich, synapse: 0.02 }
  hodgkin_huxley: { target: hodgkin_huxley, synapse: 0.02 }
  relu: { target: relu, synapse: 0.02 }
  sigmoid: { target: sigmoid, synapse: 0.02 }
  tanh: { target: tanh, synapse: 0.02 }
  integrate_and_fire: { target: integrate_and_fire, synapse: 0.02 }
checks:
  lif: { probe: lif, rmse: 0.05 }
  alif: { probe: alif, rmse: 0.15 }
  izhikevich: { probe: izhikevich, rmse: 0.15 }
  hodgkin_huxley: { probe: hodgkin_huxley, rmse: 0.25 }
  relu: { probe: relu, rmse: 0.05 }
  sigmoid: { probe: sigmoid, rmse: 0.05 }
  tanh: { probe: tanh, rmse: 0.05 }
  integrate_and_fire: { probe: integrate_and_fire, rmse: 0.05 }
