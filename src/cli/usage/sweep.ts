import { InvalidArgumentError } from "commander";
import { number } from "../flags.ts";
import { command } from "../program.ts";

/** Splits at the commas outside brackets, since a value may be a call such as pow(2, 5). */
function valuesIn(list: string): (number | string)[] {
  const values = [""];
  let depth = 0;
  for (const character of list) {
    depth += Number("([".includes(character)) - Number(")]".includes(character));
    if (character === "," && depth === 0) values.push("");
    else values[values.length - 1] += character;
  }
  return values
    .map((value) => value.trim())
    .map((value) => (`${Number(value)}` === value && Number.isFinite(Number(value)) ? Number(value) : value));
}

function axis(text: string, earlier: Record<string, (number | string)[]> = {}): typeof earlier {
  const [, name, list] = /^\s*([^=\s]+)\s*=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError("Write it as NAME=VALUE,VALUE.");
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`List all the values of ${name} in one --vary.`);
  return { ...earlier, [name]: valuesIn(list) };
}

/** `-p main --time 10` gives `-pmain` and `--time=10`. A value keeps its spaces. */
const sbatchOptions = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text
    .trim()
    .split(/\s+(?=--?[a-zA-Z])/)
    .map((option) => option.replace(/^(--[\w-]+)\s+/, "$1=").replace(/^(-\w)\s+/, "$1")),
];

export const declareSweep = () =>
  command(
    "sweep <spec>",
    "measure a spec's checks over a grid of params and seeds",
    "sweep model.yaml --vary N=50,100,200 --seeds 5 -o sweep.csv",
    async (spec: string, flags) => (await import("../commands/sweep.ts")).sweepCommand(spec, flags),
  )
    .option("--vary <name=values>", "a param and its values, with commas between; may be repeated", axis)
    .option("--seeds <n>", "how many seeds to run at each point (default: 1)", number)
    .option("-o, --output <file>", "the .csv file to write (default: out/SPEC-STEM-sweep.csv)")
    .option("--keep-probes <folder>", "keep each run's probes there, as .npz")
    .option(
      "--jobs <n>",
      "the most runs at once (default: the cores), or with --slurm the most tasks (default: 100)",
      number,
    )
    .option("--slurm", "run as a Slurm job array; the nodes must share the output's folder")
    .option("--sbatch <options>", "pass these on to sbatch, as in --sbatch=--time=10; may be repeated", sbatchOptions)
    .option("--latency-wait <seconds>", "how long an ended job's files may take to show (default: 90)", number);
