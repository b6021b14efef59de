name: module
description: Neurons control a plant that is written in JavaScript, and so needs --allow-modules.
time: 3
nodes:
  plant: { module: ./modules/pendulum.mjs, dimensions: 1, outputs: 2, with: { gravity: 5 } }
networks:
  brain: { use: ./parts/controller.yaml }
connections:
  - { pre: plant, post: brain.input }
  - { pre: brain.output, post: plant }
probes:
  angle: { target: plant, index: 0 }
checks:
  settles: { probe: angle, expect: 0.6, from: 2, rmse: 0.02 }
