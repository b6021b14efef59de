import { chmodSync } from "node:fs";
import { workspace } from "../../helpers/files.ts";
import { CHANNEL, start } from "./support.ts";

/** What each stand-in can use. `$N` counts its calls, and `tasks` runs the array that sbatch was given. */
const PRELUDE = `#!/bin/bash
name=$(basename "$0"); echo "$name $*" >>calls; N=$(grep -c "^$name" calls)
args=("$@"); file=\${args[-1]}; last=$(sed -n 's/.*--array=0-\\([0-9]*\\).*/\\1/p' <<<"$*")
accept() { echo "\${args[-4]}" >script; }
tasks() { for k in $(seq 0 "$last"); do SLURM_ARRAY_TASK_ID=$k "\${args[-3]}" "\${args[-2]}" "\${1:-$file}" 2>>"$(dirname "$file")/7_$k.log"; done; }
row() { echo "7|$1|$2|$(cat script)"; }
fail() { echo "$name: error: $1" >&2; exit 1; }
`;

const USUAL = { sbatch: "accept; tasks; echo 7", squeue: "", scancel: "", scontrol: "echo MaxArraySize = 1001" };

/** A workspace in which Slurm's programs are these lines of bash. */
export function standIn(programs, files = { "spec.yaml": CHANNEL }) {
  const space = workspace({ ...files, calls: "" });
  for (const [name, body] of Object.entries({ ...USUAL, ...programs })) {
    space.write(`bin/${name}`, `${PRELUDE}${body}\n`);
    chmodSync(space.path(`bin/${name}`), 0o755);
  }
  const env = { ...process.env, PATH: `${space.path("bin")}:${process.env.PATH}` };
  return {
    ...space,
    sweep: (args, more = {}) => start(space, [...args, "--slurm"], { ...env, ...more }),
    calls: (name) =>
      space
        .read("calls")
        .split("\n")
        .filter((line) => line.startsWith(name)),
  };
}
