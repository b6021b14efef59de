description: One rule routes the first letter from vision to the state, and the others then step round A, B, C, D and E.
params: { size: 32 }
vocabularies: { words: { dimensions: size, names: [START, A, B, C, D, E] } }
inputs: { see: { value: 0.8*START + 0.6*C, zero_after_time: 0.2 } }
networks: { vision: { use: std/state, with: { D: size } }, state: { use: std/state, with: { D: size } } }
connections: [{ value: see, post: vision }]
actions:
  choose:
    rules:
      start: { if: "dot(vision, START)", then: { state: vision - 0.8*START } }
      a: { if: "dot(state, A)", then: { state: B } }
      b: { if: "dot(state, B)", then: { state: C } }
      c: { if: "dot(state, C)", then: { state: D } }
      d: { if: "dot(state, D)", then: { state: E } }
      e: { if: "dot(state, E)", then: { state: A } }
probes: { rule: choose.output, letter: { target: state.output, similarity: words } }
checks:
  it starts at C: { probe: letter, expect: [0, 0, 0, 0.6, 0, 0], from: 0.12, to: 0.2, rmse: 0.08 }
  then it comes round to A: { probe: letter, expect: [0, 0.6, 0, 0, 0, 0.15], from: 0.335, to: 0.365, rmse: 0.15 }
