import { expect, test } from "vitest";
import { withTimeFirst } from "../../../src/frontend/data/columns.ts";
import { readCsv } from "../../../src/frontend/data/csv.ts";
import { compile } from "../../../src/index.ts";
import { diskFiles } from "../../../src/io/read.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";

const utf16 = (text) => Buffer.from(text, "utf16le");
const ENCODINGS = {
  "UTF-8": (text) => text,
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16LE": (text) => utf16(`\ufeff${text}`),
  "UTF-16BE": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16 with no mark": utf16,
  "Windows-1252": (text) => Buffer.from(text.replaceAll("œ", "\x9c"), "latin1"),
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  NFD: (text) => text.normalize("NFD"),
};
const nfd = ENCODINGS.NFD;
const traces = async (spec, options = {}) => {
  const all = await (await (await compile(spec, options)).start()).run();
  return Object.fromEntries(Object.entries(all).map(([name, { data }]) => [name, [...data]]));
};

test.each(Object.entries(ENCODINGS))("a spec, a used file and a CSV in %s", async (_, encode) => {
  const { path } = workspace({
    "my models/SPEC.YML": encode(
      "---\ntime: 0.002\nnetworks:\n  é:\n    use: the parts\\cœur.yml\nprobes:\n  cœur: { target: é.entrée, synapse: 0 }\n",
    ),
    "my models/the parts/cœur.yml": encode("inputs:\n  entrée: { file: données.CSV }\n"),
    "my models/the parts/données.CSV": encode("durée,x\n0,3\n0.002,4\n"),
  });
  expect(await traces(path("my models/SPEC.YML"))).toEqual({ cœur: [3, 4] });
});

test.each(["é", "한글", "ガ", "й", "ή"])("%s is one name in both normal forms", async (name) => {
  for (const [a, b] of [
    [name, nfd(name)],
    [nfd(name), name],
  ]) {
    const spec = {
      time: 0.001,
      params: { [a]: 1 },
      inputs: { [a]: `2*${b}`, f: { file: `${b}.csv` } },
      probes: { [a]: { target: b, synapse: 0 }, f: { target: "f", synapse: 0 } },
    };
    const { path } = workspace({ [`${a}.csv`]: "0,7", "spec.JSON": JSON.stringify(spec) });
    spec.inputs.f.file = path(`${b}.csv`);
    for (const source of [path("spec.JSON"), spec])
      expect(await traces(source, { set: { [b]: 3 } })).toEqual({ [name]: [6], f: [7] });
  }
});

test("the library's calls take either normal form", async () => {
  const model = await compile({
    time: 0.001,
    inputs: { é: 1 },
    nodes: { n: { dimensions: 1 } },
    ensembles: { à: { neurons: 3 } },
    connections: [
      { name: "ç", pre: "é", post: "n", synapse: 0, mutable: true },
      { name: "ü", pre: "à", post: "à" },
    ],
    probes: { n: { target: "n", synapse: 0 } },
  });
  const simulator = await model.start();
  simulator.setInput(nfd("é"), 2);
  simulator.set(nfd("ç.transform"), 4);
  expect([...(await simulator.run()).n.data]).toEqual([8]);
  expect((await model.arrays(nfd("à"))).gains.data).toHaveLength(3);
  expect((await model.weights(nfd("ü"))).shape).toEqual([3, 3]);
});

const ensemble = (text) => `ensembles:\n  a:\n    neurons: 5\n    ${text}\n`;
test.each([
  ["ensembles:\n\ta: { neurons: 5 }", /indent with spaces/],
  ["ensembles: { a: { Neurons: 5 } }", /did you mean "neurons"/],
  [ensemble("radius: 0,01"), /write 0.01 with a decimal point/],
  ["ensembles: { a: { neurons: 5, radius: 1,5 } }", /write a decimal point/],
  ["params: { tau: 0,01 }\ninputs: { u: 1 }", /write a decimal point/],
  ["inputs: { u: { piecewise: { 0,2: 1 } } }", /write a decimal point/],
  ["ensembles:\n  a:\n    neurons: 1,000", /or 1000 with no comma/],
  ["time: 10ms\ninputs: { u: 1 }", /write 0.01: numbers take no unit/],
  ["time: 2 s\ninputs: { u: 1 }", /write 2: numbers take no unit/],
  ["inputs: { u: “2*t” }", /straight quotes/],
  ["inputs: { u: “max(t, 0)” }", /straight quotes/],
  ["dt:\u00a00.001\ninputs: { u: 1 }", /no-break space/],
  ["inputs: { entrÃ©e: 1 }", /save the file as UTF-8/],
  ["inputs: { “u”: 1 }", /straight quotes/],
  ["inputs: { u: { file: “in.csv” } }", /straight quotes/],
  ["inputs: { u: 1 }\nprobes: { p: ‘u’ }", /straight quotes/],
  [ensemble("mode: “rate”"), /straight quotes/],
  ["inputs: { u: \u22121 }", /plain "-"/],
  ["ensembles:\n  a:\n    neurons:\u00a05", /no-break space/],
  [ensemble("radius:\u00a02"), /no-break space/],
  ["ensembles: { a: { neurons:\u00a05 } }", /no-break space/],
  ["inputs:\n\u00a0\u00a0u: 1", /no-break space/],
  ["inputs: { u: 1 }\nprobes:\n  p: u\u00a0", /no-break space/],
])("%j gets a message that says what to type", async (text, hint) => {
  expect(await problemsOf(text)).toContainEqual(expect.stringMatching(hint));
});

test.each([
  ["commas", "0.01,1.5,-2\n1,3,4"],
  ["semicolons and decimal commas", "sep=;\nt;a;b\n0,01;1,500;-2\n1;3;4"],
  ["tabs and decimal commas", "0,01\t1,5\t-2\n1\t3\t4"],
  ["spaces and decimal commas", "0,01 1,5 -2\n1,0  3,0 4,0"],
  ["spaces and tabs", "  0.01 \t1.5 -2\n1\t3 4"],
  ["quoted decimal commas", '"0,01","1,5",-2\n"1","3","4"'],
  ["padding", "0.01\t,\t1.5 ,\u00a0-2\n1\t,\t3\t,\t4"],
  ["spellings of numbers", "1.0E-02,+1.5,\u22122\n10e\u22121,3.,.4e1"],
  ["a title", '2024 trial, 5" probe\n\n"time\n(s)",a,b\n0.01,1.5,-2\n1,3,4'],
  ["comments", "# 1,2\n0.01,1.5,-2 # first\n  # 5\n1,3,4\n# 2 rows"],
  ["empty rows and columns", ",,,,\n,t,a,b,\n,0.01,1.5,-2,\n,,,,\n\n,1,3,4,,\n"],
  ["numpy.savetxt", "# t a b\n1.000000000000000021e-02 1.5e+00 -2.0e+00\n1.0e+00 3.0e+00 4.0e+00\n"],
  ["pandas with its index", ",time,a,b\n0,0.01,1.5,-2.0\n1,1.0,3.0,4.0\n"],
  ["pandas with no names", ",0,1,2\n0,0.01,1.5,-2.0\n1,1.0,3.0,4.0\n"],
  ["pandas indexed by time", "time,0,1\n0.01,1.5,-2.0\n1.0,3.0,4.0\n"],
  ["pandas with an unnamed index of times", ",a,b\n0.01,1.5,-2.0\n1.0,3.0,4.0\n"],
  ["nefc run", "time,x[0],x[1]\n0.01,1.5,-2\n1,3,4\n"],
])("a CSV with %s", (_, text) => {
  const { shape, values } = withTimeFirst(readCsv(text, diskFiles));
  expect([shape, [...values]]).toEqual([
    [2, 3],
    [0.01, 1.5, -2, 1, 3, 4],
  ]);
});

test.each([
  ["O.1,5\n1,2", /^1:1 "O.1" in column 1/],
  ["t,a\n,5\n1,2", /^2:1 an empty cell in column 1/],
  ["0s,1V\n1,2", /^1:1 "0s"/],
  ["1.5V\n2\n3", /^1:1 "1.5V"/],
  ["0,1\n#N/A,2\n1,2", /^2:1 "#N\/A"/],
  ["0, #DIV/0!\n1,2", /^1:1 "#DIV\/0!"/],
  ['g\n1.0\n""\n2.0', /^3:1 an empty cell/],
  ['0,2\n"1,2\n2,3', /^2:1 /],
  ["0\t1,234\n1\t5", /^1:1 "1,234" is ambiguous/],
  ["0;2,5\n1;1.234", /^2:1 "1.234" is ambiguous/],
  ["0;1.234,5", /^1:1 .*no mark between thousands/],
  ["0,1,5\n0,5,2,5", /^2:1 .*put semicolons between cells/],
  ["0,1\n0.0,5.0\n0.1,6.0", /^1:1 .*pandas writes as a header/],
  ["0,1\n0.5,5.0", /pandas writes as a header, but is read as data/],
])("the CSV %j is not misread in silence", async (content, wanted) => {
  expect(await problemsOf("inputs: { u: { file: in.csv } }", {}, { "in.csv": content })).toEqual([
    expect.stringMatching(wanted),
  ]);
});

test("one column of decimal commas is not taken for twice as many values", async () => {
  const spec = ensemble("gain: { file: g.csv }\n    bias: 1");
  expect(await problemsOf(spec, {}, { "g.csv": "gain\n1,5\n2,25\n" })).toEqual([
    expect.stringMatching(/^2:1 the comma is ambiguous/),
  ]);
  expect(await problemsOf(spec, {}, { "g.csv": "gain;\n1,5;\n2,25;\n" })).toEqual([]);
});
