import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, parse, relative, resolve } from "node:path";
import { packagePath } from "../../io/read.ts";
import { codeOf, writing } from "../../io/system-error.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import type { Flags } from "../flags.ts";
import { EXIT, printJson, sanitise, say } from "../terminal.ts";

const starter = (name: string, schema: string): string => `# yaml-language-server: $schema=${schema}
name: ${JSON.stringify(name)}
time: 1 # seconds

# Numbers to use below. Change one for a run with --set N=50.
params:
  N: 100

# Functions of the time t.
inputs:
  wave: 0.8*sin(2*pi*t)

# nefc places the neurons of each ensemble where its functions need them.
defaults:
  ensemble: { tuning: auto }

# Each ensemble represents a value from -1 to 1 with spiking neurons.
ensembles:
  a: { neurons: N }
  b: { neurons: N }

# Decoders are solved for each function. A synapse is a low-pass filter.
connections:
  - { pre: wave, post: a }
  - { pre: a, post: b, function: x^2, synapse: 0.01 }

# nefc run writes these.
probes:
  squared: b

# nefc check compares the probe with the same model computed exactly.
checks:
  accurate: { probe: squared, from: 0.1, rmse: 0.05 }
`;

export async function initCommand(name = "model", flags: Flags): Promise<number> {
  const path = /\.ya?ml$/i.test(name) ? name : `${name}.yaml`;
  const schema = relative(resolve(dirname(path)), packagePath("schema/nefc.schema.json")).replaceAll("\\", "/");
  writing(path, () => {
    mkdirSync(dirname(path), { recursive: true });
    try {
      writeFileSync(path, starter(parse(path).name, encodeURI(schema)), { flag: "wx" });
    } catch (error) {
      throw codeOf(error) === "EEXIST"
        ? new UsageError(`${path} exists already`, "give another name; init overwrites nothing")
        : error;
    }
  });
  if (flags.json) printJson({ output: path });
  else if (!flags.quiet) say(sanitise(`wrote ${path}; try nefc run ${path}, and nefc check ${path}`));
  return EXIT.success;
}
