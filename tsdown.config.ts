import { resolve } from "node:path";
import { defineConfig, type UserConfig } from "tsdown";
import { licences } from "./scripts/licences.ts";
import { pageAssets } from "./scripts/page-assets.ts";
import { prebuiltWasm } from "./scripts/prebuilt-wasm.ts";
import { programs } from "./scripts/programs.ts";

const shared = {
  platform: "node",
  target: "node20",
  fixedExtension: false,
  logLevel: "warn",
  checks: { pluginTimings: false },
  // dist/ has its libraries inside it, since the Python package carries it where there is no node_modules.
  deps: { onlyBundle: false },
  plugins: [licences, prebuiltWasm],
} satisfies UserConfig;

/** Each chunk is resolved and read apart, so what always loads together is kept together, with all that it imports. */
const libraryChunks = [{ name: "core", test: /src[\\/]index\.ts$/ }];
const programChunks = [
  // Both of the others import these, and a worker must not load the command line for them.
  { name: "errors", priority: 2, test: /src[\\/](support[\\/]diagnostics[\\/]errors|io[\\/]system-error)\.ts$/ },
  { name: "usage", priority: 1, test: /src[\\/]cli[\\/](flags|terminal)\.ts$/ },
  { name: "core", test: /src[\\/](api[\\/]compiled-model|io[\\/]read)\.ts$/ },
];

export default defineConfig([
  {
    ...shared,
    entry: { index: "src/index.ts" },
    dts: { entry: "src/index.ts" },
    // The library "wabt" reads __dirname.
    shims: true,
    // The build of "yaml" for Node cannot be tree-shaken, and prints to stdout if LOG_STREAM or LOG_TOKENS is set.
    alias: { yaml: resolve("node_modules/yaml/browser/index.js") },
    // The library "open" looks for this script beside itself.
    copy: "node_modules/open/xdg-open",
    format: {
      esm: { outputOptions: { comments: false, codeSplitting: { groups: libraryChunks } } },
      // The command line and its workers are CommonJS, since Node 20 can cache the compiled code only of scripts.
      cjs: {
        entry: {
          cli: "src/cli/main.ts",
          "check-worker": "src/tools/check/worker.ts",
          "sweep-worker": "src/tools/sweep/worker.ts",
          "sweep-task": "src/tools/sweep/task.ts",
        },
        dts: false,
        plugins: [...shared.plugins, programs],
        // A module that the library loads on demand may be part of every program.
        checks: { ...shared.checks, ineffectiveDynamicImport: false },
        outputOptions: { comments: false, dynamicImportInCjs: false, codeSplitting: { groups: programChunks } },
      },
    },
  },
  // What loads those programs.
  {
    ...shared,
    entry: { launch: "src/io/cache/launch.ts" },
    format: "cjs",
    dts: false,
    outputOptions: { comments: false },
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
