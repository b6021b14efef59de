import { expect, test } from "vitest";
import { problemsOf } from "../../helpers/files.ts";

const specOf = ({ ensemble = "", connection = "post: a", probe = "target: a", input = "0.5" }) => `inputs: {s: ${input}}
ensembles: {a: {neurons: 10, ${ensemble}}}
connections: [{pre: s, ${connection}}]
probes: {p: {${probe}}}`;

test.each([
  [{ ensemble: "neuron_type: LIF" }, 'write "neuron"'],
  [{ ensemble: "neuron: AdaptiveLIF" }, "write neuron: alif"],
  [{ ensemble: "neuron: nengo.LIFRate()" }, "write neuron: lif with mode: rate"],
  [{ ensemble: "solver: LstsqL2" }, "write solver: least_squares"],
  [{ ensemble: "intercept: {uniform: [0, 1]}" }, "[low, high]"],
  [{ connection: "post: a, learning_rule_type: pes" }, 'write "learn"'],
  [{ connection: "post: a, solver: LstsqL2" }, "on the ensemble"],
  [{ connection: 'post: "a[0]"' }, "write post: a, index_post: 0"],
  [{ connection: "post: a[0]" }, "write post: a, index_post: 0"],
  [{ connection: 'post: "a.neurons[:5]"' }, 'write post: a.neurons, index_post: ":5"'],
  [{ probe: 'target: "a[[0, 1]]"' }, "write target: a, index: [0, 1]"],
  [{ probe: "target: a, sample_every: 0.01" }, 'write "interval"'],
  [{ input: "{WhiteSignal: {high: 5}}" }, 'write "white"'],
  [{ probe: "target: a, neuron_type: LIF" }, "the keys here are"],
])("%j gets the hint %s", async (parts, hint) => {
  expect(await problemsOf(specOf(parts))).toEqual([expect.stringContaining(hint)]);
});
