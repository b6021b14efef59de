import { expect, test } from "vitest";
import { page, pages } from "../helpers/manual.ts";

test("an install from git fetches no browser, test runner or linter", () => {
  const fetched = Object.keys(JSON.parse(page("package-lock.json")).packages);
  expect(fetched).toContain("node_modules/tsdown");
  expect(fetched.filter((path) => /chromium|playwright|vitest|biome|fast-check/.test(path))).toEqual([]);
});

test("the lock file of the test tools names no host", () => {
  expect(page("scripts/test-tools/package-lock.json")).not.toContain('"resolved"');
});

test("every Python dependency has a lower bound for CI to test, and Nengo's works with NumPy 2", () => {
  const dependencies = JSON.parse(/^dependencies = (.*)/m.exec(page("python/pyproject.toml"))[1]);
  expect(dependencies.filter((name) => !name.includes(">="))).toEqual([]);
  expect(dependencies.join()).not.toMatch(/nengo>=(3|4\.0)/);
});

test("the manual's workflows use no action that runs on Node 20, which GitHub has retired", () => {
  const firstOnNode24 = { checkout: 5, "setup-node": 5, "upload-artifact": 6 };
  const used = pages.flatMap((name) => [...page(name).matchAll(/uses: actions\/([\w-]+)@v(\d+)/g)]);
  expect(used.length).toBeGreaterThan(0);
  expect(used.filter(([, name, major]) => !(major >= firstOnNode24[name])).map(([line]) => line)).toEqual([]);
});
