import { once } from "node:events";
import { renameSync } from "node:fs";
import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { compile, validate } from "../../../src/index.ts";
import { PlaybackPacer } from "../../../src/tools/viewer/server/pacer.ts";
import { withView } from "../../../src/tools/viewer/server/save.ts";
import { serveView } from "../../../src/tools/viewer/server/serve.ts";
import { connect, viewing } from "./server-support.ts";

const CHANNEL = `# A channel.
inputs:
  u: { value: [0.5, -0.25] }
ensembles:
  a: { neurons: 60, dimensions: 2 }
connections:
  - { pre: u, post: a, synapse: 0.005 }
probes:
  out: { target: a, synapse: 0 }
  spikes: a.spikes
`;

const LEARNER = `
inputs: { u: 0.6 }
ensembles: { a: { neurons: 30 }, b: { neurons: 30 } }
nodes: { error: {}, counter: { module: counter.mjs } }
connections:
  - { pre: u, post: a }
  - { name: c, pre: a, post: b, function: 0, learn: { rule: pes, error: error, rate: 0.001 } }
  - { pre: b, post: error }
  - { pre: u, post: error, weight: -1 }
probes:
  b: { target: b, synapse: 0 }
  counter: { target: counter, synapse: 0 }
  decoders: { target: c.decoders, interval: 0.05 }
`;
const COUNTER = { "counter.mjs": "export default () => { let calls = 0; return () => [++calls]; };" };

const value = (target) => ({ plot: "value", target });
const traces = async (path, seconds) => {
  const simulator = await (await compile(path, { threads: 1, cache: false, allowModules: true })).start();
  return simulator.run(seconds).finally(() => simulator.close());
};
/** The viewer leaves out some passes, which changes the order of 32-bit sums. */
const near = (values) => [...values].map((each) => expect.closeTo(each, 4));

describe("the run", () => {
  test("has the numbers of a plain run, and the ideal beside them", async () => {
    const { page, path } = await viewing(`${CHANNEL}view: { stop: 0.1, speed: 0, play: true }`);
    await page.show(value("a"), { plot: "raster", target: "a" }, { plot: "rates", target: "a", index: [3, 4] });
    await page.until(() => page.last.state.steps === 100);
    const { out, spikes } = await traces(path("spec.yaml"), 0.1);
    expect(page.last.state.playing).toBe(false);
    expect(page.rows(0).flatMap((row) => row.slice(1, 3))).toEqual(near(out.data));
    // The synapse has had 20 time constants.
    expect(page.rows(0).at(-1).slice(3)).toEqual(near([0.5, -0.25]));
    expect(page.rows(1).flatMap((row) => row.slice(1))).toEqual([...spikes.data]);
    const fired = spikes.data.filter((count, at) => count > 0 && [3, 4].includes(at % 60)).length;
    expect(fired).toBeGreaterThan(0);
    expect(page.rows(2).reduce((sum, [, first, second]) => sum + (first + second) * 0.01, 0)).toBeCloseTo(fired, 4);
  });

  test("keeps its time, its learned weights and its modules when panels open", async () => {
    const { page, path } = await viewing(LEARNER, COUNTER, { allowModules: true });
    await page.show();
    await page.steps(70);
    await page.show(value("b"), value("counter"), { plot: "weights", target: "c" });
    await page.steps(30);
    const { b, decoders } = await traces(path("spec.yaml"), 0.1);
    expect(page.rows(0).map((row) => row[1])).toEqual(near(b.data.slice(70)));
    expect(page.rows(1).at(-1)).toEqual([100, 100, 100]);
    const learned = [...decoders.data.slice(30)];
    expect(Math.max(...learned)).toBeGreaterThan(1e-5);
    expect(page.rows(2)).toEqual([[100, ...learned.map((each) => expect.closeTo(each, 8))]]);
  });

  test("a slider holds one dimension in both models, outlasts a reset, and can be released", async () => {
    const { page } = await viewing(CHANNEL);
    await page.show(value("a"), { plot: "slider", target: "u" });
    expect(page.rows(1)).toEqual([[0, 0.5, -0.25]]);
    await page.tell({ type: "input", path: "u", values: [null, 0.75] });
    await page.tell({ type: "reset" });
    await page.steps(80);
    expect(page.rows(1).at(-1)).toEqual([80, 0.5, 0.75]);
    expect(page.rows(0).at(-1).slice(3)).toEqual(near([0.5, 0.75]));
    await page.tell({ type: "input", path: "u", values: [null, null] });
    await page.steps(1);
    expect([page.rows(1).at(-1), page.last.state.held]).toEqual([[81, 0.5, -0.25], []]);
  });

  test("another mode starts anew, and a panel that it cannot feed says so", async () => {
    const { page } = await viewing(CHANNEL);
    await page.show(value("a"), { plot: "voltage", target: "a" });
    await page.steps(3);
    await page.tell({ type: "mode", mode: "rate" });
    expect(page.last.state).toMatchObject({ mode: "rate", steps: 0 });
    expect(page.feeds.get(1).error).toMatch(/have no voltage/);
  });

  test("a failure of the ideal drops the overlay, and one of the model stops the run until a reset", async () => {
    const { page } = await viewing(`
inputs: { u: 0.5, late: "t < 0.0305 ? 1 : 0" }
ensembles: { a: { neurons: 30 } }
nodes: { n: { function: 1/x } }
connections: [{ pre: u, post: a }, { pre: a, post: a, weight: 1e6, synapse: 0.001 }, { pre: late, post: n, synapse: 0 }]`);
    await page.show(value("a"));
    expect(page.feeds.get(0).feed.ideal).toBe(true);
    await page.steps(30);
    expect([page.feeds.get(0).feed.ideal, page.last.state.failure]).toEqual([false, undefined]);
    await page.steps(5);
    await page.show(value("a"), value("u"));
    expect(page.last.state).toMatchObject({ steps: 30, failure: expect.stringMatching(/"n" is not finite/) });
    await page.tell({ type: "reset" });
    expect([page.feeds.get(0).feed.ideal, page.last.state.failure]).toEqual([true, undefined]);
  });

  test("waits for a page that takes no samples", async () => {
    const { page } = await viewing(`${CHANNEL}view: { speed: 0, play: true }`, {}, { acknowledge: false });
    await page.show(value("a"));
    await sleep(300);
    await page.tell({ type: "pause" });
    // Nine messages may be on their way, of at most 1,000 steps each.
    expect(page.last.state.steps).toBeGreaterThan(0);
    expect(page.last.state.steps).toBeLessThanOrEqual(9000);
  });

  test("is paced by the clock, and does not make up for a long stall", () => {
    const pacer = new PlaybackPacer();
    pacer.speed = 0.5;
    pacer.restart(0);
    const stepsUntil = (now) => {
      const { steps } = pacer.due(now, 0.001);
      if (steps > 0) pacer.record(steps, 0.001, 1);
      return steps && steps + stepsUntil(now);
    };
    expect([stepsUntil(100), stepsUntil(101), stepsUntil(102)]).toEqual([50, 0, 1]);
    expect(stepsUntil(60_000)).toBeLessThan(200);
  });
});

describe("panels", () => {
  test("a spec with no view fills the screen with no overlap", async () => {
    const { panels } = (await viewing(CHANNEL)).page.last.model.view;
    expect(panels.map(({ plot }) => plot)).toEqual(["graph", "slider", "value", "xy", "raster"]);
    const cells = panels.flatMap(({ x, y, width, height }) =>
      Array.from({ length: width * height }, (_, k) => 12 * (y + Math.floor(k / width)) + x + (k % width)),
    );
    expect(cells.sort((a, b) => a - b)).toEqual([...Array(120).keys()]);
  });

  test("all that an ensemble offers can be shown", async () => {
    const { page } = await viewing(`
vocabularies: { words: { dimensions: 16, names: [A, B] } }
inputs: { u: A }
ensembles: { a: { neurons: 40, dimensions: 16 } }
connections: [{ pre: u, post: a, synapse: 0 }]`);
    const { offers, parameters } = (await page.ask({ type: "details", path: "a" }, "details")).details;
    expect(parameters).toContainEqual(["neurons", "40"]);
    expect(offers.map(({ plot }) => plot).join(" ")).toBe(
      "value xy raster voltage rates tuning decoded similarity function",
    );
    await page.show(...offers);
    await page.steps(1);
    expect([...page.feeds.values()].map(({ error }) => error)).toEqual(offers.map(() => undefined));
    expect(page.feeds.get(7).feed.columns).toEqual(["A", "B"]);
    expect(page.rows(7)[0][3]).toBeCloseTo(1, 5);
    const { x, values } = page.feeds.get(8).feed.curves;
    expect(values[3]).toEqual(near(x.map((each) => Math.cos(3 * Math.PI * each))));
  });

  test("a stale or malformed panel is a warning, and the others are shown", async () => {
    const panels = "    - { plot: value, target: gone }\n    - { plot: pie }\n    - { plot: value, target: a }\n";
    const { page, path } = await viewing(`${CHANNEL}view:\n  panels:\n${panels}`);
    const brief = (diagnostics) => diagnostics.map(({ severity, line }) => `${severity} ${line}`);
    expect(brief(await validate(path("spec.yaml")))).toEqual(["warning 14"]);
    expect(brief(page.last.problems.diagnostics)).toEqual(["warning 14", "warning 13"]);
    expect(page.last.model.view.panels).toMatchObject([
      { x: 0, y: 0 },
      { target: "a", x: 4, y: 0 },
    ]);
    await page.show(...page.last.model.view.panels);
    expect([page.feeds.get(0).error, page.feeds.get(1).feed.width]).toEqual([expect.stringMatching(/"gone"/), 2]);
  });

  test("one that cannot be compiled does not stop the others", async () => {
    const { page } = await viewing("ensembles: { a: { neurons: 5, gain: 1, bias: -9 } }\nprobes: { v: a.voltage }");
    await page.show(value("a"), { plot: "voltage", target: "a" });
    await page.steps(2);
    expect([page.feeds.get(0).error, page.rows(1).length]).toEqual([expect.stringMatching(/silent/), 2]);
  });
});

describe("the files", () => {
  test("a broken spec is shown with its line, at first and later, and a used file is watched", async () => {
    const good = "networks: { n: { use: part.yaml } }";
    const part = (neurons) => `ensembles: { a: { neurons: ${neurons} } }`;
    const { page, write, path } = await viewing(`${good}\nnonsense: 1`, { "part.yaml": part(10) });
    expect([page.last.model, page.last.problems.diagnostics[0].line]).toEqual([undefined, 2]);
    write("new.yaml", good);
    renameSync(path("new.yaml"), path("spec.yaml"));
    await page.until(() => page.last.model && page.last.problems.diagnostics.length === 0);
    await page.show(value("n.a"));
    write("part.yaml", part("many"));
    await page.until(() => page.last.problems.diagnostics.length > 0);
    await page.steps(2);
    expect(page.rows(0)).toHaveLength(2);
    write("part.yaml", part(20));
    await page.until(() => page.last.model.neurons === 20);
  });

  test("a save keeps the run, and is refused once the file has changed", async () => {
    const { page, read, write } = await viewing(CHANNEL);
    const view = { filter: 0.02, panels: [{ plot: "graph" }, value("a")] };
    await page.steps(3);
    const { revision } = await page.ask({ type: "save", view, revision: page.last.model.revision }, "saved");
    const added = "view:\n  filter: 0.02\n  panels:\n    - { plot: graph }\n    - { plot: value, target: a }\n";
    expect(read("spec.yaml")).toBe(CHANNEL + added);
    // Long enough for the watcher to have seen it.
    await sleep(350);
    await page.steps(1);
    expect(page.last.state.steps).toBe(4);
    const refusal = async (message) => (await page.ask({ type: "save", view, revision, ...message }, "saved")).error;
    expect(await refusal({ view: { ensembles: {} } })).toMatch(/not valid/);
    expect(await refusal({ revision: page.last.model.revision })).toMatch(/has changed/);
    write("spec.yaml", `${CHANNEL}# Mine.`);
    expect(await refusal({})).toMatch(/has changed/);
    expect(read("spec.yaml")).toBe(`${CHANNEL}# Mine.`);
  });

  const view = { panels: [{ plot: "graph", label: "λ: $&" }] };
  const around = (middle) => `# café\r\nview:${middle}\r\n\r\n# Next.\r\nnodes: { n: {} }`;
  test.each([
    ["UTF-8", (text) => Buffer.from(text), "λ"],
    ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`), "λ"],
    ["UTF-16LE", (text) => Buffer.from(`\ufeff${text}`, "utf16le"), "λ"],
    ["UTF-16BE", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(), "λ"],
    ["Windows-1252", (text) => Buffer.from(text, "latin1"), "\\u03bb"],
  ])("a save keeps every other byte of %s", (_, encode, lambda) => {
    const saved = encode(around(`\r\n  panels:\r\n    - { plot: graph, label: "${lambda}: $&" }`));
    for (const old of ["", " {}", "\r\n  stop: 1\r\n  folded:\r\n  - a"])
      expect(Buffer.from(withView("spec.yaml", encode(around(old)), view))).toEqual(saved);
  });

  test("JSON stays JSON, and an anchor that the spec needs is not lost", () => {
    for (const text of ['{"nodes":{"n":{}}}', '{\n  "view": {"stop": 1},\n  "nodes": {"n": {}}\n}\n'])
      expect(JSON.parse(`${withView("spec.json", Buffer.from(text), view)}`)).toEqual({ nodes: { n: {} }, view });
    expect(() => withView("spec.yaml", Buffer.from("view: { stop: &end 2 }\ntime: *end"), view)).toThrow(/alone/);
  });
});

describe("the server", () => {
  test("serves only its own page, with the token, to its own site", async () => {
    const { port, url } = (await viewing(CHANNEL)).server;
    const { search } = new URL(url);
    const status = async (path, headers = {}) => {
      const [response] = await once(get({ host: "127.0.0.1", port, path, headers, agent: false }), "response");
      return response.resume().statusCode;
    };
    const foreign = [{ host: `other.test:${port}` }, { origin: "http://other.test" }, { origin: "null" }];
    expect([await status(`/${search}`), await status(`/${search}`, { host: `localhost:${port}` })]).toEqual([200, 200]);
    for (const path of ["/", "/viewer.js", `/${search}0`, `/?token=${"é".repeat(48)}`])
      expect(await status(encodeURI(path))).toBe(403);
    for (const headers of foreign) expect(await status(`/${search}`, headers)).toBe(403);
    for (const path of ["/spec.yaml", "/../cli.js", "/__proto__"]) expect(await status(path + search)).toBe(404);
    for (const [query, headers] of [["", {}], ...foreign.map((each) => [search, each])]) {
      const [error] = await once(new WebSocket(`ws://127.0.0.1:${port}/socket${query}`, { headers }), "error");
      expect(error.message).toMatch(/403/);
    }
  });

  test("passes over malformed messages, and lets a second page take over", async () => {
    const { page, server } = await viewing(CHANNEL);
    for (const text of ["", "null", "{", "[]", Buffer.of(1, 2)]) page.socket.send(text);
    const odd = [null, -1, "a", [], [null], [[0, null]], [[0, { plot: "value", target: "__proto__" }]], {}];
    for (const type of ["speed", "mode", "input", "details", "panels", "save", "constructor"])
      for (const each of odd)
        page.send({
          type,
          speed: each,
          mode: each,
          path: each,
          values: each,
          panels: each,
          view: each,
          revision: each,
        });
    await page.steps(2);
    const [second, [code]] = await Promise.all([connect(server.url), once(page.socket, "close")]);
    await second.show(value("a"));
    await second.steps(1);
    expect([code, second.rows(0)[0][0], second.last.problems.diagnostics]).toEqual([4000, 3, []]);
  });

  test("refuses a port in use, a bad option and a missing file", async () => {
    const { server, path } = await viewing(CHANNEL);
    await expect(serveView(path("spec.yaml"), { port: server.port })).rejects.toThrow(/in use/);
    await expect(serveView(path("spec.yaml"), { mode: "fast" })).rejects.toThrow(/no mode/);
    await expect(serveView(path("none.yaml"))).rejects.toThrow(/no such file/);
  });
});
