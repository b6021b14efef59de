import { load } from "js-yaml";
import { expect, test } from "vitest";
import { compile } from "../../../src/index.ts";
import { largest } from "../../helpers/simulate.ts";
import { dot, meanRow, norm, plus, times } from "../../helpers/vectors.ts";

const SPEC = load(`
time: 0.6
params: { D: 16 }
vocabularies: { words: { dimensions: D, names: [A, B] } }
inputs: { first: A, second: B, go: t > 0.3, bound: A*~B }
networks:
  a: { use: std/state, with: { D: D } }
  b: { use: std/state, with: { D: D } }
  memory: { use: std/state, with: { D: D, feedback: 1 } }
  recalled: { use: std/state, with: { D: D } }
  motor: { use: std/state, with: { D: D } }
nodes: { same: {}, different: {}, half: { dimensions: D } }
connections:
  - { value: first, post: a }
  - { value: second, post: b }
  - { value: "dot(a, first)", post: same }
  - { value: "dot(a, b)", post: different }
  - { value: 0.5*go*a, post: half }
actions:
  choose:
    rules:
      store: { if: 0.5, then: { memory: a } }
      unbind: { if: go, then: { motor: a * ~b, recalled: memory } }
probes:
  { first: first, second: second, bound: bound, a: a.output, motor: motor.output, recalled: recalled.output,
    same: same, different: different, half: half, channel: choose.unbind.to_motor }
`);

const distance = (a, b) => norm(plus(a, times(-1, b)));
const cosine = (a, b) => dot(a, b) / norm(a) / norm(b);

test.each([16, 50, 127, 512])("the defaults suit unit vectors of %i dimensions", async (D) => {
  const simulator = await (await compile(SPEC, { set: { D } })).start();
  const traces = await simulator.run();
  expect(simulator.saturation).toEqual([]);
  await simulator.close();
  const late = Object.fromEntries(Object.entries(traces).map(([name, trace]) => [name, meanRow(trace, 0.5)]));
  // Each stage of neurons is off by a few hundredths of a unit vector, and a convolution by about a tenth.
  expect(distance(late.a, late.first)).toBeLessThan(0.1);
  expect(distance(late.motor, late.bound)).toBeLessThan(0.25 * norm(late.bound));
  expect(distance(late.half, times(0.5, late.first))).toBeLessThan(0.1);
  expect(Math.abs(late.same[0] - 1)).toBeLessThan(0.12);
  expect(Math.abs(late.different[0] - dot(late.first, late.second))).toBeLessThan(0.05);
  expect(cosine(late.recalled, late.first)).toBeGreaterThan(0.9);
  // A closed gate silences its channel.
  expect(largest(meanRow(traces.channel, 0.15, 0.3))).toBeLessThan(1e-3);
});
