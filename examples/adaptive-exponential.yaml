name: adaptive-exponential
description: "A neuron type of one's own: the adaptive exponential neuron of Brette and Gerstner (2005)."
# Units are mV, nA, nF and µS. The rate curve is found by simulation, so nothing else in the spec changes.
time: 2
inputs:
  wave: 0.7*sin(5*t)
ensembles:
  a:
    neurons: 200
    neuron:
      type: ode
      params: { C: 0.281, gL: 0.03, EL: -70.6, VT: -50.4, slope: 2, tau_w: 0.144, a: 0.004, b: 0.0805 }
      state: { v: [-70, -55], w: 0 }
      derivatives:
        v: 1000*(gL*(EL - v) + gL*slope*exp((v - VT)/slope) - w + J)/C
        w: (a*(v - EL) - w)/tau_w
      spike: v > -40
      reset: { v: EL, w: w + b }
connections:
  - { pre: wave, post: a }
probes:
  out: { target: a, synapse: 0.02 }
  adaptation: { target: a.w, index: "0:3" }
checks:
  # Decoders suit the adapted rates, so the output runs ahead of the signal.
  tracks: { probe: out, from: 0.2, rmse: 0.22 }
