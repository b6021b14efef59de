import { expect, test, vi } from "vitest";
import { compile, inspect, validate } from "../../../src/index.ts";
import { diskFiles } from "../../../src/io/read.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";
import { lastRow, range, simulate } from "../../helpers/simulate.ts";

const raw = (target) => ({ target, synapse: 0 });

test("nesting gives the plan and the trace of the flat model", async () => {
  const a = { neurons: 30, seed: 1, origins: { square: { function: "x^2" } } };
  const b = { neurons: 20, seed: 2 };
  const top = { time: 0.1, inputs: { u: "sin(20*t)" } };
  const flat = {
    ...top,
    ensembles: { a, b },
    connections: [
      { pre: "a.square", post: "b" },
      { pre: "u", post: "a" },
    ],
    probes: { out: "b" },
  };
  const inner = { ensembles: { a }, aliases: { port: "a", squared: "port.square" } };
  const outer = {
    networks: { inner },
    ensembles: { b },
    connections: [{ pre: "inner.squared", post: "b" }],
    aliases: { deep: "inner" },
  };
  const nested = {
    ...top,
    networks: { outer },
    connections: [{ pre: "u", post: "outer.deep.port" }],
    probes: { out: "outer.b" },
  };
  expect(await simulate(nested)).toEqual(await simulate(flat));
  expect((await inspect(nested)).operations).toEqual((await inspect(flat)).operations);
});

test("params and defaults reach inwards, and a used file sees only the defaults", async () => {
  const { path } = workspace({
    "lib/part.yaml":
      "seed: 9\ntime: 5\nview: {}\nparams: { k: 1, twice: 2*k }\ninputs: { v: twice }\nensembles: { e: {} }\nprobes: { hidden: v }",
    "spec.yaml": `
      time: 0.001
      params: { k: 3 }
      defaults: { ensemble: { neurons: k } }
      networks:
        near: { params: { k: 10*k }, inputs: { v: k }, ensembles: { e: {} }, networks: { deep: { inputs: { v: k + 1 } } } }
        plain: { use: lib/part.yaml }
        set: { use: ./lib/part.yaml, with: { k: k + 1 } }
      probes: { a: { target: near.v, synapse: 0 }, b: { target: near.deep.v, synapse: 0 }, c: { target: plain.v, synapse: 0 }, d: { target: set.v, synapse: 0 } }`,
  });
  const model = await compile(path("spec.yaml"));
  expect(Object.values(await (await model.start()).run()).map(({ data }) => [...data])).toEqual([[30], [31], [2], [8]]);
  expect(model.neurons).toBe(9);
});

test("uses of one part draw their own neurons, unless they have one seed", async () => {
  const use = (seed) => ({ use: "std/integrator", seed });
  const model = await compile({ networks: { a: use(), b: use(), c: use(4), d: use(4) } });
  const [a, b, c, d] = await Promise.all(["a", "b", "c", "d"].map((name) => model.arrays(`${name}.state`)));
  expect(a.gains).not.toEqual(b.gains);
  expect(c.gains).toEqual(d.gains);
});

test("a part that is used a thousand times is read once", async () => {
  const text = vi.spyOn(diskFiles, "text");
  await validate({
    networks: Object.fromEntries(
      range(1000).map((k) => [`n${k}`, { use: "std/integrator", with: { N: 1 + (k % 3) } }]),
    ),
  });
  expect(text).toHaveBeenCalledTimes(1);
  text.mockRestore();
});

test("a message about a used file points into it, and says where it was used from", () => {
  const files = {
    "spec.yaml": "networks:\n  a: { use: mid.yaml }",
    "mid.yaml": "\nnetworks: { b: { use: bad.yaml } }",
    "bad.yaml": "ensembles:\n  e: { neurons: 0 }",
  };
  expect(workspace(files).nefc("validate", "spec.yaml").stderr).toMatch(
    /^bad.yaml:2:17: error: neurons must.*note: used from mid.yaml:2:23\n {2}note: used from spec.yaml:2:13/s,
  );
});

test.each([
  ["networks: { a: { use: spec.yaml } }", /spec.yaml uses itself/],
  ["networks: { a: { use: other.yaml } }", /uses itself \| .*spec.yaml -> other.yaml -> spec.yaml/],
  ["networks: { a: { use: none.yaml } }\nprobes: { p: a.x }", /^1:23 cannot read .*there is no such file/],
  ["networks: { a: { use: std/integrater } }", /did you mean "integrator"/],
  [
    "networks: { a: { use: std/integrator, with: { tua: 1 } } }",
    /^1:47 there is no param "tua" to set \| did you mean "tau"/,
  ],
  ["networks: { a: { use: std/integrator, nodes: {} } }", /"nodes" cannot go with "use"/],
  ["networks: { a: { nodes: { n: {} } } }\nprobes: { p: a }", /"a" is a network \| .*a.n/],
  ["nodes: { n: {} }\naliases: { a: b, b: a }", /aliases go round in a loop: a -> b -> a/],
  ["nodes: { n: {} }\naliases: { a: m }", /unknown name "m"/],
  ["nodes: { n: {} }\nnetworks: { a: { aliases: { b: n } } }", /unknown name "n" in the network "a"/],
  ["nodes: { n: { module: other.yaml } }", /needs --allow-modules/],
  ["vocabularies: { v: { dimensions: 2, names: [A, B, C] } }\nnodes: { n: {} }", /no vector for "C".*raise dimensions/],
  ["params: { A: 1 }\nvocabularies: { v: { dimensions: 8, names: [A] } }\nnodes: { n: {} }", /the name "A" is taken/],
  ["inputs: { u: { fourier: { high: 501 } } }", /501 Hz is above half the step rate, 500 Hz/],
  ["inputs: { u: { fourier: { base: 20 } } }", /high \(10 Hz\) is below base/],
])("%j gives one error", async (text, wanted) => {
  expect(await problemsOf(text, {}, { "other.yaml": "networks: { b: { use: spec.yaml } }" })).toEqual([
    expect.stringMatching(wanted),
  ]);
});

test("a connection inside a network is scaled and probed by path", async () => {
  const connections = [
    { name: "gain", pre: "u", post: "n", modulatory: true, synapse: 0 },
    { pre: "u", post: "n", scale_by: "gain", synapse: 0 },
  ];
  const { out, gain } = await simulate({
    time: 0.001,
    networks: { a: { inputs: { u: 3 }, nodes: { n: {} }, connections } },
    probes: { out: raw("a.n"), gain: "a.gain.output" },
  });
  expect([lastRow(out), lastRow(gain)]).toEqual([[9], [3]]);
});
