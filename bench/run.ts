/**
 * npm run bench [-- PART... --rounds N]
 * A part is `speed`, `edges`, `scaling`, `python`, `accuracy`, or the name of one row of `speed`. The default is the first four.
 * It prints Markdown, and exits with 1 if a target is missed.
 * With `--backend webgpu` it measures speed on the GPU, for which there are no targets.
 */

import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { benchAccuracy } from "./accuracy.ts";
import { benchEdges } from "./edges.ts";
import { cli, output } from "./processes.ts";
import { benchPython } from "./python.ts";
import { benchScaling } from "./scaling.ts";
import { benchSpeed, caseNames } from "./speed.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "3" },
    backend: { type: "string", default: "cpu" },
    devices: { type: "string" },
  },
});
const onCpu = values.backend === "cpu";
const [parts, rounds] = [
  positionals.length > 0 ? positionals : onCpu ? ["speed", "edges", "scaling", "python"] : ["speed"],
  Number(values.rounds),
];
const flags = onCpu ? [] : ["--backend", values.backend, ...(values.devices ? ["--devices", values.devices] : [])];
const known = ["speed", "edges", "scaling", "python", "accuracy", ...caseNames];
if (!parts.every((part) => known.includes(part)) || !(rounds >= 1)) {
  console.error(
    `usage: npm run bench -- [PART...] [--rounds N] [--backend webgpu] [--devices LIST]\nthe parts are: ${known.join(", ")}`,
  );
  process.exit(2);
}

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
if (values.backend === "webgpu") console.log(`\n${output(process.execPath, [cli, "devices"])}`);
const wanted = (name: string): boolean => parts.includes("speed") || parts.includes(name);
if (caseNames.some(wanted)) benchSpeed(wanted, rounds, flags);
if (parts.includes("edges")) benchEdges(rounds);
if (parts.includes("scaling")) benchScaling(rounds);
if (parts.includes("python")) benchPython(rounds);
if (parts.includes("accuracy")) benchAccuracy();
