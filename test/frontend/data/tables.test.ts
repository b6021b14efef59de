import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { problemsOf, workspace } from "../../helpers/files.ts";
import { fixture } from "../../helpers/simulate.ts";

const SIGNAL = "time: 0.003\ninputs: { u: { file: FILE } }\nprobes: { p: { target: u, synapse: 0 } }";
const MATRIX = `time: 0.001
inputs: { u: [1, 0.125] }
nodes: { n: { dimensions: 2 } }
connections: [{ pre: u, post: n, synapse: 0, transform: { file: FILE } }]
probes: { p: { target: n, synapse: 0 } }`;

async function run(spec, content, name = "in.csv") {
  const model = await compile(workspace({ [name]: content, "m.yaml": spec.replace("FILE", name) }).path("m.yaml"));
  return { values: [...(await (await model.start()).run()).p.data], warnings: model.warnings.map((w) => w.message) };
}

/** Each table says: (5, -1) from 0 s, and (3, 4) from 0.002 s. */
const HELD = [5, -1, 3, 4, 3, 4];

test.each([
  ["R's write.csv", '"","time","x","y"\n"1",0,5,-1\n"2",0.002,3,4'],
  ["R's write.csv2", '"";"time";"x";"y"\n"1";0;5;-1\n"2";0,002;3;4'],
  ["R's write.table", '"time" "x" "y"\n"1" 0 5 -1\n"2" 0.002 3 4'],
  ["R's matrix", '"","V1","V2","V3"\n"1",0,5,-1\n"2",0.002,3,4'],
  ["named rows", ",time,x,y\nfirst,0,5,-1\nsecond,0.002,3,4"],
  ["a filtered index", ",time,x,y\n0,0.0,5,-1\n2,0.002,3,4"],
  ["a shuffled index, and time last", ",x,y,Time\n7,5,-1,0\n2,3,4,0.002"],
  ["two indices", ",Unnamed: 0,time,x,y\n0,4,0,5,-1\n1,9,0.002,3,4"],
  ["a reset index", "index,t,x,y\n3,0,5,-1\n8,0.002,3,4"],
  ["time in the middle", "x,TIME,y\n5,0,-1\n3,0.002,4"],
  ["t last", "x,y,T\n5,-1,0\n3,4,0.002"],
  ["a temperature", "Zeit,T,y\n0,5,-1\n0.002,3,4"],
  ["a value named like time", "time,t,time_left\n0,5,-1\n0.002,3,4"],
  ["a row of units", "time,x,y\nms,V,V\n0,5,-1\n2,3,4"],
  ["numpy.savetxt's header", "# x y time_ms\n5 -1 0\n3 4 2"],
  ["a sentence in a comment", "# speed over time\n0 5 4\n0.001 5 -1\n0.002 3 4"],
  ["a unit after a space", "time (ms) x y\n0 5 -1\n2 3 4"],
  ["too few headings", "time_ms,x\n0,5,-1\n2,3,4"],
])("a signal is read from %s", async (_, content) => {
  expect(await run(SIGNAL, content)).toEqual({ values: HELD, warnings: [] });
});

test.each([
  ...[
    "time_ms",
    "time (ms)",
    "time/ms",
    "timeMs",
    "msTime",
    "sample_time_ms",
    "ElapsedTimeMs",
    "Time in milliseconds",
    "time..ms.",
    "Zeit [ms]",
    "ms",
  ].map((heading) => [heading, 2]),
  ["t [s]", 0.002],
  ["timestamp", 0.002],
  ["Time_us", 2000],
  ["t (\u00b5s)", 2000],
  ["time_ns", 2e6],
  ["time (min)", 0.002 / 60],
  ["Time [hours]", 0.002 / 3600],
])("under the heading %j, %d is 2 ms", async (heading, time) => {
  expect(await run(SIGNAL, `${heading},x,y\n0,5,-1\n${time},3,4`)).toEqual({ values: HELD, warnings: [] });
});

test.each([
  ["x,time (frames)\n5,0\n3,1", /"frames" is not a known unit of time/],
  ["time_ticks,x\n0,5\n1,3", /"ticks" is not a known unit of time/],
  [",x\n0,5\n2,3", /may only number the rows, but is read as times/],
  ["time x\n0 0.0 5\n1 0.1 3", /a heading is missing/],
  ["x,time\n0,5,1\n3,6,2", /headings are not one to a column/],
  ["x,t\n0,0\n1,0.1", /"t" is read as the time, though the first column rises too/],
  ['"","a","b"\n"1",0,5\n"2",0.1,3', /no column is headed "time"/],
  ["x,time\n0,2\n1,1", /^3:1 time runs backwards/],
  ["time,x\n1700000000,5\n1700000001,3", /wholly outside the run/],
  ["time,x\n-2,5\n-1,3", /from -2 to -1 s, lie wholly outside the run, from 0 to 0.003 s/],
])("the signal %j gets a message", async (content, wanted) => {
  expect(await problemsOf(SIGNAL.replace("FILE", "in.csv"), {}, { "in.csv": content })).toEqual([
    expect.stringMatching(wanted),
  ]);
});

test.each([
  '"","V1","V2"\n"1",1,8\n"2",2,16',
  '"a" "b"\n"1" 1 8\n"2" 2 16',
  '"a" "b"\n"up" 1 8\n"down" 2 16',
  ",a,b\n0,1,8\n1,2,16",
  ",0,1\n3,1,8\n7,2,16",
  ",a,b\nup,1,8\ndown,2,16",
  "Row,a,b\nup,1,8\ndown,2,16",
  "a,time_ms\n1,8\n2,16",
  '"a","b"\n"1","8"\n"2","16"',
])("the matrix %j has the rows (1, 8) and (2, 16)", async (content) => {
  expect(await run(MATRIX, content)).toEqual({ values: [2, 4], warnings: [] });
});

// As SciPy, openpyxl (its start), NumPy and Python's own modules wrote them.
const saved = (name) => Buffer.from(fixture("binary.json")[name], "base64");
const startingWith = (start) => Buffer.concat([Buffer.from(start, "latin1"), Buffer.alloc(16), Buffer.from("\n1,2\n")]);

test.each([
  ["m.mat", saved("mat"), "a MATLAB MAT file"],
  ["m.npy", saved("mat"), "a MATLAB MAT file"],
  ["m.npz", saved("pickle"), "a Python pickle"],
  ["m.xlsx", saved("xlsx"), "an Excel (XLSX) workbook"],
  ["m.csv", saved("xlsx"), "an Excel (XLSX) workbook"],
  ["m.ods", saved("ods"), "an OpenDocument (ODS) spreadsheet"],
  ["m.zip", saved("zip"), "a zip archive"],
  ["m.dat", saved("npz"), "an NPZ file"],
  ["m.json", saved("untimed"), "an NPY file"],
  ["m.pkl", saved("pickle"), "a Python pickle"],
  ["m.csv.gz", saved("gzip"), "compressed with gzip"],
  ["m.csv.xz", saved("xz"), "compressed with xz"],
  ["m.csv.bz2", saved("bzip2"), "compressed with bzip2"],
  ["m.mat", startingWith("MATLAB 7.3 MAT-file"), "a MATLAB 7.3 MAT file (HDF5)"],
  ["m.h5", startingWith("\x89HDF\r\n\x1a\n"), "an HDF5 file"],
  ["m.xls", startingWith("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), "an Excel (XLS) workbook"],
  ["m.parquet", startingWith("PAR1"), "a Parquet file"],
  ["m.bin", Buffer.from(Float64Array.of(0.1, 1, 2.5).buffer), "a binary file"],
  ["m.npy", saved("quadruple"), "longdouble"],
])("%s (%#) is refused by the name of its format", async (name, bytes, format) => {
  const problems = await problemsOf(MATRIX.replace("FILE", name), {}, { [name]: bytes });
  expect(problems).toEqual([expect.stringContaining(format)]);
  // It points at the spec, so no line of the file is shown.
  expect(problems[0]).toMatch(/^4:\d+ cannot use [ -~]+$/);
});

test("text is read whatever its extension", async () => {
  expect((await run(MATRIX, "1 8\n2 16\n", "m.mat")).values).toEqual([2, 4]);
});

test("an array of samples with no times gets a warning", async () => {
  expect((await run(SIGNAL, saved("untimed"), "in.npy")).warnings).toEqual([
    expect.stringContaining("wholly outside the run"),
  ]);
});
