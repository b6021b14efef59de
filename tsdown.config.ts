import { resolve } from "node:path";
import { defineConfig, type UserConfig } from "tsdown";
import { licences } from "./scripts/licences.ts";
import { pageAssets } from "./scripts/page-assets.ts";

const shared = {
  platform: "node",
  target: "node20",
  fixedExtension: false,
  logLevel: "warn",
  checks: { pluginTimings: false },
  // dist/ has its libraries inside it, since the Python package carries it where there is no node_modules.
  deps: { onlyBundle: false },
  plugins: [licences],
} satisfies UserConfig;

/** Node resolves and reads each chunk apart, so what always loads together is kept together, with all that it imports. */
const groups = [
  // Both of the others import these, and the library must not load the command line for them.
  { name: "errors", priority: 2, test: /src[\\/]support[\\/]diagnostics[\\/]errors\.ts$/ },
  { name: "usage", priority: 1, test: /src[\\/]cli[\\/](flags|terminal)\.ts$/ },
  { name: "core", test: /src[\\/]index\.ts$/ },
];

export default defineConfig([
  {
    ...shared,
    entry: { index: "src/index.ts", cli: "src/cli/main.ts" },
    dts: { entry: "src/index.ts" },
    // The library "wabt" reads __dirname.
    shims: true,
    // The build of "yaml" for Node cannot be tree-shaken, and prints to stdout if LOG_STREAM or LOG_TOKENS is set.
    alias: { yaml: resolve("node_modules/yaml/browser/index.js") },
    // The library "open" looks for this script beside itself.
    copy: "node_modules/open/xdg-open",
    outputOptions: { comments: false, codeSplitting: { groups } },
  },
  // The programs that a sweep starts. They are built apart, so that the command line is not cut into more chunks.
  {
    ...shared,
    entry: { "sweep-worker": "src/tools/sweep/worker.ts", "sweep-task": "src/tools/sweep/task.ts" },
    dts: false,
  },
  // A bundle of its own, since `nefc compile` copies it as one file.
  { ...shared, entry: { standalone: "src/standalone.ts" }, dts: false, outputOptions: { codeSplitting: false } },
  // CommonJS, so that it can be loaded on demand with no await.
  { ...shared, entry: { "csv-parse": "src/io/csv/parse.ts" }, format: "cjs", dts: false },
  // The viewer's page.
  {
    ...shared,
    platform: "browser",
    target: "es2022",
    entry: { viewer: "src/tools/viewer/page/main.ts" },
    outDir: "dist/page",
    format: "iife",
    minify: true,
    dts: false,
    outputOptions: { entryFileNames: "[name].js" },
    plugins: [licences, pageAssets],
  },
]);
