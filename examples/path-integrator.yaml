name: path-integrator
description: As an animal walks in a circle, a ring of neurons keeps its heading and an integrator adds up its position.
time: 4
inputs:
  start: { value: [10, 0, 0], zero_after_time: 0.1 }
  turn: (t > 0.2)*1.5
  speed: (t > 0.2)*0.6
ensembles:
  # The heading is a unit vector that turns at the rate x2. The second term holds its length at 1.
  heading:
    neurons: 1500
    dimensions: 3
    radius: [1.4, 1.4, 2.5]
    dynamics: "h = x[0:2]; [x2*[-x1, x0] + 2*(1 - norm(h)^2)*h, -10*x2]"
  velocity: { neurons: 600, dimensions: 3, radius: 1.4 }
  position: { neurons: 600, dimensions: 2, dynamics: 0 }
connections:
  - { pre: start, post: heading.derivative }
  - { pre: turn, post: heading.derivative, index_post: 2, weight: 10 }
  - { pre: heading, index_pre: "0:2", post: velocity, index_post: "0:2" }
  - { pre: speed, post: velocity, index_post: 2 }
  - { pre: velocity, post: position.derivative, function: "x2*x[0:2]" }
probes:
  place: { target: position, synapse: 0.03 }
checks:
  tracks: { probe: place, rmse: 0.06 }
