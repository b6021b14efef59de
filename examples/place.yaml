name: place
description: A place in a plane is held as fractional powers of two vectors, and binding with another power moves it.
time: 2
params: { D: 64 }
vocabularies:
  axes: { dimensions: D, names: [X, Y], unitary: true, smooth_powers: true }
inputs:
  # A walk from (2, 1) to (6, 3). It avoids (0, 0), where the vector is [1, 0, 0, ...], beyond the radius.
  position: [2 + 2*t, 1 + t]
ensembles:
  place: { neurons: 100, length: D, radius: 3.5/sqrt(D) }
  moved: { neurons: 100, length: D, radius: 3.5/sqrt(D) }
connections:
  - { pre: position, post: place, function: X^x0 * Y^x1, synapse: 0.005 }
  - { pre: place, post: moved, transform: X^-1.5 * Y^0.5, synapse: 0.005 }
probes:
  place: { target: place, synapse: 0.01 }
  moved: { target: moved, synapse: 0.01 }
  landmarks: { target: place, similarity: [X^3 * Y^1.5, X^5 * Y^2.5, Y^-2], synapse: 0.01 }
checks:
  # The synapses delay the place by 15 ms, and the moved one by 20 ms.
  holds the place: { probe: place, expect: "s = 1 + t - 0.015; X^(2*s) * Y^s", from: 0.1, rmse: 0.01 }
  binding moves it: { probe: moved, expect: "s = 1 + t - 0.02; X^(2*s - 1.5) * Y^(s + 0.5)", from: 0.1, rmse: 0.01 }
