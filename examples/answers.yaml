description: Rules store the statements that are seen in a memory, and answer questions from it.
time: 1.3
params: { D: 64 }
vocabularies: { words: { dimensions: D, names: [STATEMENT, QUESTION, RED, BLUE, SQUARE, CIRCLE] } }
inputs:
  see: >-
    (0.1 <= t < 0.3)*(STATEMENT + RED*CIRCLE) + (0.35 <= t < 0.5)*(STATEMENT + BLUE*SQUARE)
    + (0.7 <= t < 0.9)*(QUESTION + BLUE) + (t >= 1.1)*(QUESTION + CIRCLE)
networks:
  vision: { use: std/state, with: { D: D } }
  memory: { use: std/state, with: { D: D, feedback: 1 } }
  motor: { use: std/state, with: { D: D } }
connections: [{ value: see, post: vision }]
actions:
  choose:
    rules:
      store: { if: "dot(vision, STATEMENT)", then: { memory: vision - STATEMENT } }
      answer: { if: "dot(vision, QUESTION)", then: { motor: memory * ~vision } }
      wait: { if: 0.4 }
probes: { rule: choose.output, answer: { target: motor.output, similarity: words, synapse: 0.03 } }
checks:
  a question is answered: { probe: rule, expect: [0, 1, 0], from: 0.8, to: 0.9, rmse: 0.05 }
  the blue thing is a square: { probe: answer, index: 4, expect: 0.8, from: 0.8, to: 0.9, rmse: 0.2 }
  the circle is red: { probe: answer, index: 2, expect: 0.9, from: 1.2, rmse: 0.2 }
