/** Names that every JavaScript object has must behave as any other name does. */

import { describe, expect, test } from "vitest";
import { problemsOf } from "../helpers/files.ts";
import { simulate } from "../helpers/simulate.ts";

// Streams are keyed by name, so whatever is drawn has a seed of its own, or no effect on what is probed.
const CELLS = "neurons: 20, seed: 1";
const ODE = "type: ode, spike: v > 1, reset: {v: 0}";
const fed = (keys, probe) =>
  `inputs: {u: 0.5}\nensembles: {a: {${keys}}}\nconnections: [{pre: u, post: a}]\nprobes: {p: ${probe}}`;
const driven = (neuron, probe) => fed(`${CELLS}, gain: 1, bias: 50, neuron: {${neuron}}`, probe);

const USES = {
  input: "inputs: {NAME: t}\nprobes: {p: NAME}",
  node: "nodes: {NAME: {function: t}}\nprobes: {p: NAME}",
  ensemble: `ensembles: {NAME: {${CELLS}}}\nprobes: {p: NAME}`,
  probe: "inputs: {u: t}\nprobes: {NAME: u}",
  param: "params: {NAME: 3}\ninputs: {u: 2*NAME}\nprobes: {p: u}",
  origin: fed(`${CELLS}, origins: {NAME: {function: x^2}}`, "a.NAME"),
  connection: "inputs: {u: 1}\nnodes: {a: {}}\nconnections: [{name: NAME, pre: u, post: a}]\nprobes: {p: NAME.output}",
  network: "networks: {NAME: {inputs: {NAME: t}}}\nprobes: {p: NAME.NAME}",
  alias: "inputs: {u: t}\naliases: {NAME: u}\nprobes: {p: NAME}",
  "ode state": driven(`${ODE}, state: {v: 0, NAME: 1}, derivatives: {v: J, NAME: -9*NAME}`, "a.NAME"),
  "ode param": driven(`${ODE}, state: {v: 0}, params: {NAME: 2}, derivatives: {v: NAME*J}`, "a.v"),
  "state of plasticity": fed(
    `${CELLS}, origins: {o: {stp: {state: {NAME: 1}, derivatives: {NAME: -9*NAME}, output: NAME}}}`,
    "a.o",
  ),
  vocabulary:
    "vocabularies: {NAME: {dimensions: 8, names: [A]}}\ninputs: {u: A}\nprobes: {p: {target: u, similarity: NAME}}",
  vector:
    "vocabularies: {v: {dimensions: 8, names: [NAME]}}\ninputs: {u: NAME}\nprobes: {p: {target: u, similarity: v}}",
};

const MISUSES = {
  target: "inputs: {u: 1}\nprobes: {p: NAME}",
  state: fed(CELLS, "a.NAME"),
  param: "inputs: {u: NAME}",
  function: "inputs: {u: NAME(t)}",
  key: "nodes: {a: {NAME: 1}}",
  section: "inputs: {u: 1}\nNAME: {}",
  "neuron type": fed(`${CELLS}, neuron: NAME`, "a"),
  preset: fed(`${CELLS}, neuron: {type: izhikevich, preset: NAME}`, "a"),
  solver: fed(`${CELLS}, solver: NAME`, "a"),
  rule: `ensembles: {a: {${CELLS}}}\nconnections: [{pre: a, post: a, learn: NAME}]`,
  "checked probe": "inputs: {u: 1}\nchecks: {c: {probe: NAME, rmse: 1}}",
};

describe.each(["__proto__", "constructor", "toString"])("%s", (name) => {
  test.each(Object.entries(USES))("can name a %s", async (_, text) => {
    const run = (called) => simulate(`time: 0.02\n${text.replaceAll("NAME", called)}`);
    const odd = await run(name);
    const plain = await run("plain");
    expect(Object.keys(odd)).toEqual(Object.keys(plain).map((key) => key.replace("plain", name)));
    const [{ data }] = Object.values(odd);
    const [{ data: expected }] = Object.values(plain);
    expect(expected.some(Boolean)).toBe(true);
    // A vector's likeness to itself is 1 to within the rounding of 32 bits.
    expect([...data]).toEqual([...expected].map((value) => expect.closeTo(value, 5)));
  });

  test.each(Object.entries(MISUSES))("is an unknown %s until it is declared", async (_, text) => {
    expect(await problemsOf(text.replaceAll("NAME", name))).toEqual([expect.stringContaining(`"${name}"`)]);
  });
});
