import { expect, test } from "vitest";
import { replaceScalar, setSection, setValue } from "../../../src/frontend/syntax/edit.ts";

test.each([
  ["a: { n: 5 } # five\n", "a.n", 7, "a: { n: 7 } # five\n"],
  ["a: { n: 5, } # }\n", "a.r", 2, "a: { n: 5, r: 2, } # }\n"],
  ["a: {}", "a.r", [1, 2], "a: { r: [1, 2] }"],
  ["a:\r\n  n: 5 # five\r\n# b\r\nb: 1\r\n", "a.r", 2, "a:\r\n  n: 5 # five\r\n  r: 2\r\n# b\r\nb: 1\r\n"],
  ["a:\n  o:\n    f: [1, # ]\n      2]\nb: 1", "a.r", 2, "a:\n  o:\n    f: [1, # ]\n      2]\n  r: 2\nb: 1"],
  ["a:\n  d: >-\n    text\n\nb: 1", "a.r", 2, "a:\n  d: >-\n    text\n  r: 2\n\nb: 1"],
  ["- a: 1\n- a: 2", "0.b", "x, y", '- a: 1\n  b: "x, y"\n- a: 2'],
  ["a:\n  - 1\n  - 2\nb: 1", "a", [3], "a: [3]\nb: 1"],
  ["a:\nb: 1", "a.c.d", "5", 'a: { c: { d: "5" } }\nb: 1'],
  ["a: '50*D'", "a", "9*D", 'a: "9*D"'],
  ["a: &n 5\nb: *n", "b", 6, "a: &n 5\nb: 6"],
  ["a: &m { n: 5 }\nb: { <<: *m }", "b.n", 6, "a: &m { n: 5 }\nb: { <<: *m, n: 6 }"],
  ['{\n\t"a": {\n\t\t"n": "x"\n\t}\n}', "a.r", { s: "t" }, '{\n\t"a": {\n\t\t"n": "x",\n\t\t"r": { "s": "t" }\n\t}\n}'],
  ["a: 1", "__proto__", 2, "a: 1\n__proto__: 2"],
  // Anchors and aliases.
  ["a: &n 5\nb: *n", "a", 6, "a: &n 6\nb: *n"],
  ["a: &m\n  n: 5\nb: *m", "b.r", 2, "a: &m\n  n: 5\n  r: 2\nb: *m"],
  ["x: &n 5\na:\n  &k n: *n # five\nb: 1", "a.r", 2, "x: &n 5\na:\n  &k n: *n # five\n  r: 2\nb: 1"],
  // Block scalars.
  ["a: |\n  # text\n  more\n\n# b\nb: 1", "a", 2, "a: 2\n\n# b\nb: 1"],
  ["a:\n  d: |\n    x: 1\n  # end\n", "a.r", 2, "a:\n  d: |\n    x: 1\n  r: 2\n  # end\n"],
  // Comments.
  ["a:   5   # five\nb: 1", "a", 6, "a:   6   # five\nb: 1"],
  ["a: # none\nb: 1", "a", 6, "a: 6 # none\nb: 1"],
  ["a:\n  - 1 # one\n  # two\nb: 1", "a", 6, "a: 6 # one\n  # two\nb: 1"],
  ["a: {\n  n: 5 # five\n}", "a.r", 2, "a: {\n  n: 5,\n  r: 2 # five\n}"],
  // No final newline, other line breaks, and a byte-order mark.
  ["a:\n  n: 5 # five", "a.r", 2, "a:\n  n: 5 # five\n  r: 2"],
  ["a:\r  n: 5\rb: 1\r", "a.r", 2, "a:\r  n: 5\r  r: 2\rb: 1\r"],
  ["\ufeffa: 1\r\n", "b", 2, "\ufeffa: 1\r\nb: 2\r\n"],
  // Empty maps and values.
  ["{}", "a", 1, "{ a: 1 }"],
  ["a: { } # none", "a.r", 2, "a: { r: 2 } # none"],
  ["a: { n, m: }", "a.n", 2, "a: { n: 2, m: }"],
  ["a:\n  n:\n\nb: 1", "a.r", 2, "a:\n  n:\n  r: 2\n\nb: 1"],
  // The marks of a document.
  ["%YAML 1.2\n---\na: 1\n...\n", "b", 2, "%YAML 1.2\n---\na: 1\nb: 2\n...\n"],
  ["%YAML 1.1\n---\non: 1", "on", 2, "%YAML 1.1\n---\non: 2"],
  ["# top\n--- { a: 1 }\n", "a", 2, "# top\n--- { a: 2 }\n"],
  // Keys that are not plain text.
  ["'a b': { 50: 1 }", "a b.50", 2, "'a b': { 50: 2 }"],
])("setValue in %j at %s", (text, keys, value, edited) => {
  expect(setValue(text, keys.split("."), value)).toBe(edited);
});

test("replaceScalar follows aliases and merge keys to where the value is written", () => {
  expect(replaceScalar("a: &n 5\nb: *n", ["b"], 6)).toBe("a: &n 6\nb: *n");
  expect(replaceScalar("a: &m { n: 5 }\nb: { <<: *m }", ["b", "n"], 6)).toBe("a: &m { n: 6 }\nb: { <<: *m }");
});

test("replaceScalar takes the first of several merged maps, and the items of lists", () => {
  const merged = (n) => `a: &a { m: 1 }\nb: &b { n: ${n} }\nc: &c { n: 3 }\nd: { <<: [*a, *b, *c] }`;
  expect(replaceScalar(merged(2), ["d", "n"], 6)).toBe(merged(6));
  expect(replaceScalar("a:\n- { f: 'x' }\n- f: y", ["a", "0", "f"], "z")).toBe('a:\n- { f: "z" }\n- f: y');
});

test.each([
  ["---\na: 1 # one", "---\na: 1 # one\nview:\n  stop: 1\n  panels:\n    - { plot: graph }"],
  ["  view: {}\n  # a\n  a: 1\n", "  view:\n    stop: 1\n    panels:\n      - { plot: graph }\n  # a\n  a: 1\n"],
  [
    '{\n  "a": 1\n}\n',
    '{\n  "a": 1,\n  "view": {\n    "stop": 1,\n    "panels": [\n      { "plot": "graph" }\n    ]\n  }\n}\n',
  ],
])("setSection in %j", (text, edited) => {
  expect(setSection(text, "view", { stop: 1, panels: [{ plot: "graph" }] }, /[^ -~]/g)).toBe(edited);
});
