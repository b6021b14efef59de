/** Writes the gallery's page, and the figures of the gallery and the tutorial. */

import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { load } from "js-yaml";
import { compile } from "../src/api/compiled-model.ts";
import { stepsIn } from "../src/ir/signal.ts";
import { type FigureOptions, plotRecorder, quantitiesOfSpec } from "../src/tools/report/plot.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const FIGURES = join(root, "docs", "figures");
/** About two pixels to a bin, which keeps the package small. */
const BINS = 320;

/** The examples whose figure is not a panel for each probe over the whole run. */
const CHOSEN: Readonly<Record<string, FigureOptions>> = {
  "dale-integrator": { panels: ["value,inhibition"] },
  depression: { panels: ["out,resources"] },
  express: { panels: ["fitted,given,saturated"] },
  fitted: { panels: ["steady,moving", "fading,ramp"] },
  "learned-channel": { panels: ["wanted,got"] },
  "learned-product": { panels: ["wanted,got"], from: 77 },
  "neuron-types": { panels: ["lif,alif,izhikevich,hodgkin_huxley", "relu,sigmoid,tanh,integrate_and_fire"] },
  place: { panels: ["landmarks"] },
  questions: { panels: ["similarity"] },
  signals: { panels: ["recorded", "turns", "babble"] },
  synapses: { panels: ["each,alpha,late", "highpass,resonant"] },
};

/** The tutorial's specs, each with the flags that the page gives it. `save` is a checkpoint that a later one reads. */
const TUTORIAL: Readonly<Record<string, FigureOptions & { readonly save?: string }>> = {
  "channel.yaml": { panels: ["in,out"] },
  "square.yaml": {},
  "memory.yaml": { panels: ["speed,position"] },
  "rules.yaml": {},
  "train.yaml": { panels: ["wanted,got"], save: "models/square.ckpt" },
  "models/trained.yaml": {},
};

const examples = (): string[] =>
  readdirSync(join(root, "examples"))
    .flatMap((file) => /^(.*)\.yaml$/.exec(file)?.[1] ?? [])
    .sort();

/** An example's description. The README's example has none, to keep it short. */
function sentenceOf(name: string): string {
  const { description } = load(readFileSync(join(root, "examples", `${name}.yaml`), "utf8")) as {
    description?: string;
  };
  const text =
    description ?? (name === "integrator" && "An ensemble feeds itself, and so adds up its input and holds the sum.");
  if (!text) throw new Error(`examples/${name}.yaml needs a description for the gallery`);
  return text;
}

const flagsOf = ({ panels = [], from }: FigureOptions = {}): string[] => [
  ...panels.map((panel) => `--plot-probes ${panel}`),
  ...(from === undefined ? [] : [`--plot-from ${from}`]),
];

function gallery(): string {
  const sections = examples().map((name) => {
    const flags = flagsOf(CHOSEN[name]).join(" ");
    const source = `[\`${name}.yaml\`](../examples/${name}.yaml)${flags && `, with \`${flags}\``}`;
    return `## ${name}\n\n${sentenceOf(name)}\n\n![The probes of ${name}](figures/${name}.svg)\n\n${source}\n`;
  });
  return `# Gallery

<!-- npm run gallery writes this page and its figures. -->

Each model in [\`examples/\`](../examples) is here with its [figure](reports.md#a-figure). To draw one yourself:

\`\`\`sh
nefc run examples/oscillator.yaml --plot oscillator.svg
\`\`\`

${examples()
  .map((name) => `[${name}](#${name})`)
  .join(" · ")}

${sections.join("\n")}`;
}

async function draw(spec: string, figure: string, options: FigureOptions, checkpoint?: string): Promise<void> {
  const model = await compile(spec, { allowModules: true, threads: 1 });
  const simulator = await model.start({ threads: 1 });
  try {
    const sink = { write: (bytes: Uint8Array) => writeFileSync(join(FIGURES, `${figure}.svg`), bytes) };
    const quantities = await quantitiesOfSpec(spec, { allowModules: true });
    const steps = stepsIn(model.time, model.dt);
    const recorder = plotRecorder(sink, model.name, simulator, steps, quantities, { bins: BINS, ...options });
    await simulator.stream(model.time, recorder.record);
    recorder.finish();
    if (checkpoint) writeFileSync(checkpoint, await simulator.save());
  } finally {
    await simulator.close();
  }
}

/** Runs the specs as they stand in the tutorial, each under the name in its first line. */
async function drawTutorial(): Promise<void> {
  const blocks = [...readFileSync(join(root, "docs", "tutorial.md"), "utf8").matchAll(/^```yaml\n(# (\S+)\n[^`]*)/gm)];
  const folder = mkdtempSync(join(tmpdir(), "nefc-tutorial-"));
  try {
    for (const [, text, file] of blocks) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), text);
    }
    for (const [file, { save, ...options }] of Object.entries(TUTORIAL))
      await draw(join(folder, file), `tutorial-${basename(file, ".yaml")}`, options, save && join(folder, save));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

mkdirSync(FIGURES, { recursive: true });
writeFileSync(join(root, "docs", "gallery.md"), gallery());
await drawTutorial();
for (const name of examples()) await draw(join(root, "examples", `${name}.yaml`), name, CHOSEN[name] ?? {});
