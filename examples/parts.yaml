name: parts
description: A network written in place, one from a file, and one from the standard library.
time: 1.5
inputs:
  kick: { piecewise: { 0.1: 1, 0.6: 0 } }
networks:
  front:
    defaults:
      ensemble: { neurons: 80 }
    ensembles: { relay: {} }
    networks:
      invert: { use: ./parts/stage.yaml, with: { gain: -1 } }
    connections:
      - { pre: relay, post: invert.input }
    aliases: { input: relay, output: invert.output }
  total: { use: std/integrator, with: { N: 200 } }
connections:
  - { pre: kick, post: front.input }
  - { pre: front.output, post: total.input }
probes:
  value: total.output
checks:
  holds: { probe: value, expect: -0.5, from: 0.8, rmse: 0.06 }
