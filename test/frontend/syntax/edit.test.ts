import { expect, test } from "vitest";
import { replaceScalar, setValue } from "../../../src/frontend/syntax/edit.ts";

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
])("setValue in %j at %s", (text, keys, value, edited) => {
  expect(setValue(text, keys.split("."), value)).toBe(edited);
});

test("replaceScalar follows aliases and merge keys to where the value is written", () => {
  expect(replaceScalar("a: &n 5\nb: *n", ["b"], 6)).toBe("a: &n 6\nb: *n");
  expect(replaceScalar("a: &m { n: 5 }\nb: { <<: *m }", ["b", "n"], 6)).toBe("a: &m { n: 6 }\nb: { <<: *m }");
});
