name: stdp-window
description: The weights from spikes that come before and after another show the window of STDP.
# One neuron fires once, and 21 others each fire once, from 47.5 ms before it to 52.5 ms after.
time: 0.15
dt: 0.0005
params: { tau_plus: 0.017, tau_minus: 0.034 }
inputs:
  pulse: abs(t - 0.06) < 1e-4
  pulses: { value: abs(t - 0.0125 - 0.005*i) < 1e-4, dimensions: 21 }
defaults:
  # So small a gain leaves the spikes to the pulses, whatever the weights become.
  ensemble: { gain: 1e-6, bias: 0, neuron: { tau_ref: 0.0001, initial_voltage: 0 } }
ensembles:
  pre: { neurons: 1 }
  post: { neurons: 21 }
connections:
  - { pre: pulse, post: pre.neurons, weight: 6e7, synapse: none }
  - { pre: pulses, post: post.neurons, weight: 6e7, synapse: none }
  - name: plastic
    pre: pre.neurons
    post: post.neurons
    transform: { entries: 0 }
    learn:
      rule: stdp
      rate: 1
      a2_plus: 1
      a2_minus: 0.5
      a3_plus: 0
      a3_minus: 0
      tau_plus: tau_plus
      tau_minus: tau_minus
probes:
  window: { target: plastic.weights, interval: 0.15 }
checks:
  exponentials:
    probe: window
    expect:
      dimensions: 21
      value: "i > 9.5 ? exp(-0.005*(i - 9.5)/tau_plus) : -0.5*exp(0.005*(i - 9.5)/tau_minus)"
    max_error: 1e-4
