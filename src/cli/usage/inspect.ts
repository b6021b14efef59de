import { command } from "../program.ts";

export const declareInspect = () =>
  command(
    "inspect <spec>",
    "show sizes, decoder errors, memory and what each pass did",
    "inspect model.yaml --arrays -o arrays.npz",
    async (spec: string, flags) => (await import("../commands/inspect.ts")).inspectCommand(spec, flags),
  )
    .option("--error <probe>", "rank the ensembles by their part in its error")
    .option("--arrays", "write encoders, gains, biases, points and decoders")
    .option("--weights <connection>", "write its neuron-to-neuron weights: post x pre, without gain")
    .option("--resume <file>", "give --weights and --arrays the learned values of this checkpoint")
    .option("-o, --output <file>", "the .npz file for --arrays, or the .npy file for --weights (default: in out/)");
