/**
 * npm run bench [-- PART... --rounds N]
 * A part is `speed`, `edges`, `scaling`, `python`, `accuracy`, `scripts`, or the name of one row of `speed`.
 * The default is the first four.
 * It prints Markdown, and exits with 1 if a target is missed.
 * With `--backend webgpu` it measures speed on the GPU, for which there are no targets.
 * `scripts` runs once. `--only TEXT` picks scripts by name, `--reuse` takes Nengo's results from an earlier pass,
 * and `--cap SECONDS` limits each simulator's time.
 */

import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { benchAccuracy } from "./accuracy.ts";
import { benchEdges } from "./edges.ts";
import { cli, output } from "./processes.ts";
import { benchPython } from "./python.ts";
import { benchScaling } from "./scaling.ts";
import { benchScripts } from "./scripts.ts";
import { benchSpeed, caseNames } from "./speed.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "3" },
    backend: { type: "string", default: "cpu" },
    devices: { type: "string" },
    only: { type: "string", multiple: true, default: [] },
    reuse: { type: "boolean", default: false },
    cap: { type: "string", default: "10" },
  },
});
const onCpu = values.backend === "cpu";
const parts = positionals.length > 0 ? positionals : onCpu ? ["speed", "edges", "scaling", "python"] : ["speed"];
const rounds = Number(values.rounds);
const flags = onCpu ? [] : ["--backend", values.backend, ...(values.devices ? ["--devices", values.devices] : [])];
const cap = Number(values.cap);
const known = ["speed", "edges", "scaling", "python", "accuracy", "scripts", ...caseNames];
if (!parts.every((part) => known.includes(part)) || !(rounds >= 1) || !(cap > 0)) {
  console.error(
    `usage: npm run bench -- [PART...] [--rounds N] [--backend webgpu] [--devices LIST] [--only TEXT] [--reuse] [--cap SECONDS]\nthe parts are: ${known.join(", ")}`,
  );
  process.exit(2);
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
if (values.backend === "webgpu") console.log(`\n${output(process.execPath, [cli, "devices"])}`);
const wanted = (name: string): boolean => parts.includes("speed") || parts.includes(name);
if (caseNames.some(wanted)) benchSpeed(wanted, rounds, flags);
if (parts.includes("edges")) await benchEdges(rounds);
if (parts.includes("scaling")) benchScaling(rounds);
if (parts.includes("python")) benchPython(rounds);
if (parts.includes("accuracy")) benchAccuracy();
if (parts.includes("scripts")) await benchScripts({ only: values.only, reuse: values.reuse, cap });
