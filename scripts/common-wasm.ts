/** Prints the WASM that is worth building ahead, as JSON: the solver for LIF neurons, and the formatter of CSV. */

import { linearise } from "../src/ir/expr/program.ts";
import { lifCurve } from "../src/nef/neurons/lif.ts";
import { compileSolver } from "../src/numerics/solvers/ridge/solve.ts";
import { knownModules } from "../src/support/wasm/prebuilt.ts";
import "../src/io/csv/recorder.ts";

await compileSolver([linearise(lifCurve.sharp?.rate ?? lifCurve.rate)]);
const entries = [...knownModules].map(([key, bytes]) => [key, Buffer.from(bytes).toString("base64")]);
process.stdout.write(JSON.stringify(Object.fromEntries(entries)));
