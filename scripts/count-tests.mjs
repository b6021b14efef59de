// Prints the counts in vitest's JSON reports and pytest's XML.
// A test that was skipped counts as failed, and so does a file that did not load.

import { readFileSync } from "node:fs";

let passed = 0;
let failed = 0;
for (const file of process.argv.slice(2)) {
  const text = readFileSync(file, "utf8");
  if (file.endsWith(".xml")) {
    const [tests, failures, errors, skipped] = ["tests", "failures", "errors", "skipped"].map((name) =>
      Number(text.match(` ${name}="(\\d+)"`)[1]),
    );
    passed += tests - failures - errors - skipped;
    failed += failures + errors + skipped;
    continue;
  }
  const { numPassedTests, testResults } = JSON.parse(text);
  const unloaded = testResults.filter(
    ({ status, assertionResults }) => status === "failed" && assertionResults.length === 0,
  );
  const listed = testResults.flatMap(({ assertionResults }) => assertionResults);
  passed += numPassedTests;
  failed += listed.length - numPassedTests + unloaded.length;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 || passed === 0 ? 1 : 0;
