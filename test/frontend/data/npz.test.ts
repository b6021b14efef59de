import { expect, test } from "vitest";
import { readSpec } from "../../../src/frontend/read-spec.ts";
import { parse } from "../../../src/frontend/syntax/parse.ts";
import { compile } from "../../../src/index.ts";
import { diskFiles } from "../../../src/io/read.ts";
import { Problems } from "../../../src/support/diagnostics/problems.ts";
import { parseCsv, problemsOf, workspace } from "../../helpers/files.ts";
import { fixture } from "../../helpers/simulate.ts";

// NumPy saved m = [[1, 2, 3], [4, 5, 6]] and other = [0, 1]. For zip64, zipfile's thresholds were lowered.
const saved = (name) => Buffer.from(fixture("npz.json")[name], "base64");

const specWith = (transform) => `time: 0.001
inputs: { u: [100, 10, 1] }
nodes: { n: { dimensions: 2 } }
connections: [{ pre: u, post: n, synapse: 0, transform: ${transform} }]
probes: { p: { target: n, synapse: 0 } }`;

test.each([
  ["stored", ", array: m"],
  ["deflated", ", array: m"],
  ["zip64", ", array: m"],
  ["single", ""],
])("a matrix comes from an archive that is %s", async (name, array) => {
  const { path } = workspace({ "a.NPZ": saved(name), "spec.yaml": specWith(`{ file: a.NPZ${array} }`) });
  const { p } = await (await (await compile(path("spec.yaml"))).start()).run();
  expect([...p.data]).toEqual([123, 456]);
});

test("an archive is read once, however many arrays are taken", () => {
  const text = `${specWith("{ file: a.npz, array: m }")}
ensembles: { a: { neurons: 2, gain: { file: a.npz, array: other }, bias: { file: a.npz, array: m } } }`;
  const source = { file: workspace({ "a.npz": saved("stored") }).path("spec.yaml"), text };
  const read = [];
  const files = { ...diskFiles, bytes: (path) => read.push(path) && diskFiles.bytes(path) };
  const problems = new Problems();
  readSpec(parse(source, text, problems), { source, stem: "", files }, {}, problems);
  expect([problems.failed, read.length]).toEqual([false, 1]);
});

test("the output of one run drives another, which does not write over it", () => {
  const { nefc } = workspace({
    "first.yaml": "time: 0.003\ninputs: { u: [1000*t, 7] }\nprobes: { x: { target: u, synapse: 0 } }",
    "second.yaml": "time: 0.003\ninputs: { u: { file: run.npz } }\nprobes: { y: { target: u, synapse: 0 } }",
  });
  expect(nefc("run", "first.yaml", "-o", "run.npz").status).toBe(0);
  const { column } = parseCsv(nefc("run", "second.yaml", "-o", "-").stdout);
  expect([column("y[0]"), column("y[1]")]).toEqual([
    [1, 2, 3],
    [7, 7, 7],
  ]);
  expect(nefc("run", "second.yaml", "-o", "run.npz").status).toBe(2);
});

function changed(name, change) {
  const bytes = saved(name);
  change(bytes, bytes.indexOf("PK\x01\x02"));
  return bytes;
}

const M = "{ file: a.npz, array: m }";

test.each([
  ["{ file: a.npz }", saved("stored"), /^4:65 .*a.npz holds 2 arrays: m, other \| say which/],
  ["{ file: a.npz, array: othr }", saved("stored"), /^4:79 .*has no array "othr" \| did you mean "other"/],
  ["{ file: a.csv, array: m }", "", /^4:72 "array" is for NPZ files/],
  ["{ entries: 1, array: m }", "", /^4:71 "array" goes only with "file"/],
  ["{ file: b.npz }", "", /^4:65 cannot read .*b.npz/],
  [M, saved("empty"), /holds no arrays/],
  [M, saved("objects"), /the array "m" of .*is not a float or an integer/],
  [M, "1,2,3\n4,5,6", /it is not an NPZ file/],
  [M, saved("stored").subarray(0, 300), /damaged or cut short/],
  [M, changed("stored", (bytes) => bytes[200]++), /the array "m" of .*damaged/],
  [M, changed("deflated", (bytes, entry) => bytes.writeUInt32LE(20, entry + 24)), /damaged/],
  [M, changed("deflated", (bytes, entry) => bytes.writeUInt32LE(2 ** 31, entry + 24)), /more than 1024 MiB/],
  [M, changed("deflated", (bytes, entry) => bytes.writeUInt16LE(12, entry + 10)), /NumPy does not use/],
])("%s is refused with its place and reason (%#)", async (transform, content, wanted) => {
  expect(await problemsOf(specWith(transform), {}, { "a.npz": content })).toEqual([expect.stringMatching(wanted)]);
});
