/**
 * npm run bench [-- PART... --rounds N]
 * A part is `speed`, `edges`, `scaling`, `python`, `limit`, `size`, `gpu-host`, `accuracy`, `tuning`, `scripts`, or the name of a row in `cases.ts`.
 * The default is the first four, and `speed` includes `limit`.
 * It prints Markdown, and exits with 1 if a target is missed.
 * `speed` compares with Nengo, with NengoOCL under `--peer nengo-ocl`, or with another commit under `--against REF`, which
 * `size` heeds too. With `--backend webgpu` it measures the GPU, for which there are no targets. Each of the three makes
 * `speed` the default.
 * `gpu-host` needs no GPU, and compares with the release unless `--against` names another commit.
 * `scripts` runs once. `--only TEXT` picks scripts by name, `--reuse` takes Nengo's results from an earlier pass,
 * and `--cap SECONDS` limits each simulator's time.
 */

import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { benchAccuracy, benchTuning } from "./accuracy.ts";
import { CASES, isCaseName } from "./cases.ts";
import { buildCommit, findCommit, RELEASE } from "./commit.ts";
import { benchEdges } from "./edges.ts";
import { benchGains, GAIN_CASES } from "./gains.ts";
import { benchGpuHost } from "./gpu-host.ts";
import { benchLimit } from "./limit.ts";
import { cli, output } from "./processes.ts";
import { benchPython } from "./python.ts";
import { benchScaling } from "./scaling.ts";
import { benchScripts } from "./scripts.ts";
import { benchSize } from "./size.ts";
import { benchSpeed, SPEED_CASES } from "./speed.ts";

const DEFAULT_PARTS = ["speed", "edges", "scaling", "python"];
const PARTS = [...DEFAULT_PARTS, "limit", "size", "gpu-host", "accuracy", "tuning", "scripts", ...Object.keys(CASES)];

function refuse(reason: string): never {
  console.error(`${reason}
usage: npm run bench -- [PART...] [--rounds N] [--against REF] [--peer nengo-ocl] [--backend webgpu] [--devices LIST] [--only TEXT] [--reuse] [--cap SECONDS]
the parts are: ${PARTS.join(", ")}`);
  process.exit(2);
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "3" },
    against: { type: "string" },
    peer: { type: "string", default: "nengo" },
    backend: { type: "string", default: "cpu" },
    devices: { type: "string" },
    only: { type: "string", multiple: true, default: [] },
    reuse: { type: "boolean", default: false },
    cap: { type: "string", default: "10" },
  },
});
const { against, peer } = values;
const onCpu = values.backend === "cpu";
const usualSides = onCpu && peer === "nengo";
const parts = positionals.length > 0 ? positionals : usualSides && against === undefined ? DEFAULT_PARTS : ["speed"];
const rounds = Number(values.rounds);
const flags = onCpu ? [] : ["--backend", values.backend, ...(values.devices ? ["--devices", values.devices] : [])];
const cap = Number(values.cap);
for (const part of parts) if (!PARTS.includes(part)) refuse(`there is no part "${part}"`);
if (!(rounds >= 1) || !(cap > 0)) refuse("--rounds must be at least 1, and --cap above 0");
if (peer !== "nengo" && peer !== "nengo-ocl") refuse(`there is no peer "${peer}"`);
if (against !== undefined && !usualSides) refuse("--against takes no --peer or --backend");
const build = (ref: string) => buildCommit(findCommit(ref) ?? refuse(`git knows no commit "${ref}"`));
const commit = against === undefined ? undefined : build(against);

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
if (values.backend === "webgpu") console.log(`\n${output(process.execPath, [cli, "devices"])}`);
const defaultRows = parts.includes("speed") ? (commit ? GAIN_CASES : SPEED_CASES) : [];
const rows = [...new Set([...defaultRows, ...parts.filter(isCaseName)])];
if (rows.length > 0 && commit) benchGains(rows, commit, rounds);
else if (rows.length > 0) benchSpeed(rows, peer, rounds, flags);
if (parts.includes("limit") || (parts.includes("speed") && onCpu)) benchLimit(rounds);
if (parts.includes("edges")) await benchEdges(rounds);
if (parts.includes("scaling")) benchScaling(rounds);
if (parts.includes("size")) benchSize(commit);
if (parts.includes("gpu-host")) benchGpuHost(commit ?? build(RELEASE), rounds);
if (parts.includes("python")) benchPython(rounds);
if (parts.includes("accuracy")) benchAccuracy();
if (parts.includes("tuning")) benchTuning();
if (parts.includes("scripts")) await benchScripts({ only: values.only, reuse: values.reuse, cap });
