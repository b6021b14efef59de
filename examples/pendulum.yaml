name: pendulum
description: Neurons hold a damped pendulum at an angle, while a node integrates its equation of motion.
time: 3
nodes:
  plant: { dimensions: 2, inputs: 1, dynamics: [x1, u0 - 5*sin(x0) - 0.5*x1] }
networks:
  brain: { use: ./parts/controller.yaml }
connections:
  - { pre: plant, post: brain.input }
  - { pre: brain.output, post: plant }
probes:
  angle: { target: plant, index: 0 }
checks:
  settles: { probe: angle, expect: 0.6, from: 2, rmse: 0.02 }
