import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { compile } from "../../src/index.ts";
import { DiskCache, MOST_ENTRIES } from "../../src/io/cache/cache.ts";
import { decodeEntry, encodeEntry } from "../../src/io/cache/entry.ts";
import { cacheFolder, cacheLimit, entryPath } from "../../src/io/cache/folder.ts";
import { ALGORITHM_VERSION, keyOf } from "../../src/io/cache/key.ts";
import { root } from "../helpers/files.ts";
import { cacheOn } from "./cache-support.ts";

const single = (ensemble, rest = {}) => ({
  time: 0.02,
  inputs: { u: { value: "0.5" } },
  ensembles: { a: ensemble },
  connections: [{ pre: "u", post: "a" }],
  probes: { out: ensemble.origins ? "a.f" : "a" },
  ...rest,
});
const large = { neurons: 2400, eval_points: 8000 };

async function trace(spec, options = {}) {
  const sim = await (await compile(spec, { threads: 1, ...options })).start();
  const traces = Object.values(await sim.run());
  await sim.close();
  return traces.map(({ data }) => [...data]);
}

const decoders = async (spec, options) =>
  (await (await compile(spec, { threads: 1, ...options })).arrays("a")).decoders.data;

const fitted = (fit) =>
  single({ neurons: 160, origins: { f: { function: "sin(9*t)", fit: { method: "time", ...fit } } } }, { time: 0.8 });
const dale = (connection, options = {}) =>
  single(
    { neurons: 10 },
    {
      ensembles: { a: { neurons: 10 }, b: { neurons: 30 } },
      connections: [
        { pre: "u", post: "b" },
        { pre: "b", post: "a", dale: { sign: "excitatory", ...options }, ...connection },
      ],
    },
  );
const KINDS = {
  "least squares": single(large),
  "an array": single({ neurons: 100, length: 256 }, { connections: [] }),
  svd: single({ neurons: 100, eval_points: 1600, solver: { type: "svd", singular_values: 20 } }),
  "one sign": single({ neurons: 100, eval_points: 1600, decoder_sign: 1 }),
  descent: single({ neurons: 30, eval_points: 700, solver: "gradient_descent" }),
  "a fit": fitted({}),
  "a bias path": dale({}),
  "a rate table": single({ neurons: 20, neuron: "izhikevich" }),
};

test.each(Object.keys(KINDS))("warm, cold and uncached builds give the same bits: %s", async (kind) => {
  const { names, inodes } = cacheOn();
  const plain = await trace(KINDS[kind], { cache: false });
  expect([names(), plain[0].some(Boolean)]).toEqual([[], true]);
  expect(await trace(KINDS[kind])).toEqual(plain);
  const written = inodes();
  expect(written).toHaveLength(1);
  expect(await trace(KINDS[kind])).toEqual(plain);
  expect(inodes()).toEqual(written);
});

test("what the solvers give is what this version of the algorithm gave", async () => {
  const { folder, names } = cacheOn();
  const hash = createHash("sha256");
  for (const spec of Object.values(KINDS)) {
    const before = names();
    await compile(spec, { threads: 1 });
    const name = names().find((each) => !before.includes(each));
    // 32 bits hide the last places, in which engines may differ.
    for (const array of decodeEntry(name.slice(0, 64), readFileSync(join(folder, name))))
      hash.update(Float32Array.from(array));
  }
  // If this fails, users' entries are out of date: raise ALGORITHM_VERSION, and give both new values here.
  expect([ALGORITHM_VERSION, hash.digest("hex").slice(0, 16)]).toEqual([3, "cf1097e4fbd4fc02"]);
});

test("a warm build takes its decoders from the entry, unless the cache is off", async () => {
  const { folder, names } = cacheOn();
  const solved = await decoders(single(large));
  const key = names()[0].slice(0, 64);
  const doubled = solved.map((value) => 2 * value);
  writeFileSync(entryPath(folder, key), encodeEntry(key, [doubled]));
  expect(await decoders(single(large))).toEqual(doubled);
  expect(await decoders(single(large), { cache: false })).toEqual(solved);
  vi.stubEnv("NEFC_CACHE_SIZE", "0");
  expect(await decoders(single(large))).toEqual(solved);
});

const rows = (count, value) => Array.from({ length: count }, (_, k) => [value(k / count)]);
const given = { ...large, eval_points: rows(8000, (x) => 2 * x - 1) };
const origin = (f, ensemble = large) => single({ ...ensemble, origins: { f } });
const svd = (options) => single({ neurons: 100, eval_points: 1600, solver: { type: "svd", ...options } });
const descent = (options) =>
  single({ neurons: 30, eval_points: 700, solver: { type: "gradient_descent", ...options } });
const ode = (options, rest = {}, ensemble = {}) => {
  const neuron = {
    type: "ode",
    params: { tau: 0.02 },
    state: { v: 0 },
    derivatives: { v: "(J - v)/tau" },
    spike: "v > 1",
  };
  return single(
    { neurons: 5, neuron: { ...neuron, reset: { v: 0 }, max_step: 0.001, transient: 0.05, ...options }, ...ensemble },
    rest,
  );
};

test.each([
  [
    "decoders",
    [
      single(large),
      single(large, { seed: 5 }),
      ...[
        { neurons: 2401 },
        { radius: 2 },
        { eval_points: 8001 },
        { max_rate: [100, 200] },
        { intercept: [-0.5, 0.5] },
        { encoders: [[1]] },
        { decoder_noise: 0.2 },
        { neuron: "relu" },
        { neuron: { type: "lif", tau_rc: 0.03 } },
        { eval_points: given.eval_points },
        { eval_points: rows(8000, (x) => x) },
      ].map((change) => single({ ...large, ...change })),
      single({ ...large, dimensions: 2 }, { connections: [] }),
      origin({ function: "x^2" }),
      origin({ function: "x^3" }),
      origin({ function: { table: rows(8000, Math.sin) } }, given),
      origin({ function: { table: rows(8000, Math.cos) } }, given),
    ],
  ],
  [
    "other solvers",
    [
      ...[{ singular_values: 9 }, { singular_values: 8 }, { singular_values: 8, cost: "1 + x^2" }].map(svd),
      ...[{}, { max_iterations: 1001 }, { constraint: { min: 0 } }].map(descent),
      ...[1, -1].map((sign) => single({ neurons: 100, eval_points: 1600, decoder_sign: sign })),
    ],
  ],
  [
    "fits",
    [
      fitted({}),
      fitted({ synapse: 0.02 }),
      fitted({ from: 0.01 }),
      { ...origin({ function: "t", fit: { method: "time" } }, { neurons: 160 }), time: 0.8 },
      { ...fitted({}), connections: [] },
    ],
  ],
  [
    "bias paths",
    [
      dale({}),
      dale({ weight: 2 }),
      dale({ function: "x^2" }),
      dale({}, { sign: "inhibitory" }),
      { ...dale({}), seed: 2 },
    ],
  ],
  [
    "rate tables",
    [
      ...[
        {},
        { params: { tau: 0.03 } },
        { derivatives: { v: "(2*J - v)/tau" } },
        { state: { v: 0.5 } },
        { transient: 0.06 },
        { current_range: [0, 30] },
        { max_step: 0.0005 },
      ].map((options) => ode(options)),
      ode({}, { dt: 0.0005 }),
      ode({}, {}, { max_rate: [100, 150] }),
    ],
  ],
])("each changed input of %s is a miss", async (_, specs) => {
  const { names } = cacheOn();
  const counts = [];
  for (const spec of specs) {
    await compile(spec, { threads: 1 });
    counts.push(names().length);
  }
  expect(counts).toEqual(specs.map((_, k) => k + 1));
});

test("what a solve does not depend on is no miss, and an edit misses only its own ensemble", async () => {
  const { names } = cacheOn();
  const pair = (radius) =>
    single(large, {
      ensembles: { a: large, b: { ...large, radius } },
      connections: [
        { pre: "u", post: "b" },
        { pre: "b", post: "a" },
      ],
    });
  await trace(single(large));
  await trace(single(large, { time: 0.01, inputs: { u: { value: "t" } } }));
  expect(names()).toHaveLength(1);
  expect(await trace(pair(1))).toEqual(await trace(pair(1), { cache: false }));
  expect(await trace(pair(2))).toEqual(await trace(pair(2), { cache: false }));
  expect(names()).toHaveLength(3);
});

test("many small ensembles share a few entries, and a small model has none", async () => {
  const { names, inodes } = cacheOn();
  await trace(single({ neurons: 100 }));
  expect(names()).toEqual([]);
  const each = (value) => Object.fromEntries(Array.from({ length: 600 }, (_, k) => [`e${k}`, value(`e${k}`)]));
  const spec = { time: 0.01, ensembles: each(() => ({ neurons: 100 })), probes: each((name) => name) };
  const cold = await trace(spec);
  const written = inodes();
  expect(written.length).toBeGreaterThan(1);
  expect(written.length).toBeLessThan(10);
  expect([await trace(spec), inodes()]).toEqual([cold, written]);
});

test("a key tells apart all that differs, and the engine's version", () => {
  const inputs = [0, -0, "0", null, undefined, [], {}, [0], [[0]], ["a,b"], ["a", "b"], { a: 1 }, { b: 1 }];
  const split = [
    [Float64Array.of(1, 2), Float64Array.of()],
    [Float64Array.of(1), Float64Array.of(2)],
    [Float64Array.of(2), Float64Array.of(1)],
  ];
  const keys = [...inputs, ...split].map(keyOf);
  for (const name of ["node", "v8"]) {
    const spy = vi.spyOn(process, "versions", "get").mockReturnValue({ ...process.versions, [name]: "1" });
    keys.push(keyOf(0));
    spy.mockRestore();
  }
  expect(new Set(keys).size).toBe(keys.length);
  expect(() => keyOf(new Map([[1, 2]]))).toThrow("cannot hold a Map");
});

test("an entry with any byte changed, cut anywhere, or under another key is refused", () => {
  const bytes = encodeEntry("k", [Float64Array.of(1, 2), Float64Array.of()]);
  const damaged = [...bytes.keys()].flatMap((at) => [bytes.subarray(0, at), bytes.with(at, bytes[at] ^ 1)]);
  expect(damaged.filter((each) => decodeEntry("k", each))).toEqual([]);
  expect([decodeEntry("k", bytes), decodeEntry("other", bytes)]).toEqual([
    [Float64Array.of(1, 2), Float64Array.of()],
    undefined,
  ]);
});

test("the first entry of format 1 still opens", () => {
  const bytes = readFileSync(join(root, "test", "fixtures", "stored", "cache-1.nefc"));
  expect(decodeEntry("first", bytes)).toEqual([Float64Array.of(1.5, -0, Math.PI), Float64Array.of()]);
});

test("a damaged entry is solved again and replaced", async () => {
  const { folder, names } = cacheOn();
  const cold = await trace(single(large));
  const path = join(folder, names()[0]);
  const whole = readFileSync(path);
  for (const bytes of ["", whole.subarray(0, 1000), Buffer.from(whole).fill(0, 500, 900)]) {
    writeFileSync(path, bytes);
    expect(await trace(single(large))).toEqual(cold);
    expect(readFileSync(path).equals(whole)).toBe(true);
  }
});

test("a folder that cannot be made is no error", async () => {
  cacheOn({ cache: "a file" });
  expect(await trace(single(large))).toEqual(await trace(single(large), { cache: false }));
});

const name = (k) => `${k}`.padStart(64, "0");

test("a full cache drops the entries used longest ago, and abandoned files, but nothing else", () => {
  const { folder, names } = cacheOn({ "cache/notes.txt": "mine", [`cache/.${name(9)}.nefc.1.a.tmp`]: "old" });
  const fresh = `.${name(9)}.nefc.2.b.tmp`;
  for (const each of names()) utimesSync(join(folder, each), 1, 1);
  writeFileSync(join(folder, fresh), "");
  // Each entry is 1056 bytes, so four fit.
  const cache = new DiskCache(folder, 4500);
  const values = [new Float64Array(125)];
  for (const k of [1, 2, 3, 4]) {
    cache.write(name(k), values);
    utimesSync(entryPath(folder, name(k)), k, k);
  }
  expect(cache.read(name(1))).toEqual(values);
  cache.write(name(5), values);
  cache.write(name(6), [new Float64Array(600)]);
  expect(names()).toEqual([fresh, ...[1, 4, 5].map((k) => `${name(k)}.nefc`), "notes.txt"]);
});

test("the number of entries is limited too", () => {
  const { folder, names } = cacheOn();
  mkdirSync(folder);
  for (let k = 0; k < MOST_ENTRIES; k++) writeFileSync(entryPath(folder, name(k)), "");
  new DiskCache(folder, 1e9).write(name("f"), []);
  expect(names().length).toBeLessThan(MOST_ENTRIES);
  expect(names()).toContain(`${name("f")}.nefc`);
});

test("the folder and the limit follow the system and the environment", () => {
  expect([
    cacheFolder({}, "linux"),
    cacheFolder({ XDG_CACHE_HOME: root }, "linux"),
    cacheFolder({}, "darwin"),
    cacheFolder({ LOCALAPPDATA: root }, "win32"),
  ]).toEqual([
    join(homedir(), ".cache/nefc"),
    join(root, "nefc"),
    join(homedir(), "Library/Caches/nefc"),
    join(root, "nefc/Cache"),
  ]);
  expect(["", "0", "300", "2k", "1.5 GiB", "200MB"].map((size) => cacheLimit({ NEFC_CACHE_SIZE: size }))).toEqual([
    2 ** 29,
    0,
    300,
    2048,
    1.5 * 2 ** 30,
    200 * 2 ** 20,
  ]);
  expect(() => cacheLimit({ NEFC_CACHE_SIZE: "-1" })).toThrow('NEFC_CACHE_SIZE must be a size, not "-1"');
});
