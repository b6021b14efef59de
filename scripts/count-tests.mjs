// Prints the counts in vitest's JSON report. A test that was skipped counts as failed, and so does a file that did not load.

import { readFileSync } from "node:fs";

const { numTotalTests, numPassedTests, testResults } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const unloaded = testResults.filter(
  ({ status, assertionResults }) => status === "failed" && assertionResults.length === 0,
);
const failed = numTotalTests - numPassedTests + unloaded.length;
console.log(`${numPassedTests} passed, ${failed} failed`);
process.exitCode = failed > 0 || numPassedTests === 0 ? 1 : 0;
