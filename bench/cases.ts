/** The models that the benchmark times, by the names of their rows. */

import { model, tangle } from "./processes.ts";

const sized =
  (name: string, ...params: string[]) =>
  (): string[] => [model(name), ...params.flatMap((param) => ["--set", param])];

/** Each gives the arguments that both `nefc run` and `run-in-nengo` take. */
export const CASES = {
  channel: sized("channel"),
  xor: sized("xor"),
  lorenz: sized("lorenz"),
  wide: sized("wide"),
  memory: sized("memory"),
  convolution: sized("convolution"),
  alif: sized("alif"),
  weights: sized("weights"),
  learning: sized("learning"),
  gated: sized("gated"),
  "convolution-500": () => [...sized("convolution", "D=500", "N=446")(), "--time", "1"],
  "tangle-250": () => [tangle(250)],
  "memory-2048": sized("memory", "D=2048"),
  "convolution-96": sized("convolution", "D=96", "N=300"),
  "lorenz-3000": sized("lorenz", "N=3000"),
  "wide-2000": sized("wide", "N=2000", "D=8"),
  "learning-2000": sized("learning", "N=2000"),
  "weights-1000": sized("weights", "N=1000"),
  "gated-128": sized("gated", "D=128", "N=80"),
  "tangle-1000": () => [tangle(1000)],
} satisfies Record<string, () => string[]>;

export type CaseName = keyof typeof CASES;

export const isCaseName = (name: string): name is CaseName => Object.hasOwn(CASES, name);
