/**
 * Solves for decoders on behalf of a client that draws its own neurons. A `solve` message has `threads` and a list of
 * `problems`, whose arrays are given by where they start among the frame's numbers. The answer says which were
 * `solved`, and holds their decoders, each outputs × neurons. The client must solve the others itself.
 */

import type { RateCurve } from "../../ir/model/neuron.ts";
import { curveIn32Bits } from "../../nef/decoding/responses.ts";
import { neuronTypes } from "../../nef/neurons/neuron-types.ts";
import { curveParameters } from "../../numerics/solvers/ridge/activities.ts";
import { hasEnoughNoise, mostBytes, type RidgeProblem } from "../../numerics/solvers/ridge/problem.ts";
import { compileSolver, solveRidge } from "../../numerics/solvers/ridge/solve.ts";
import { cached, total } from "../../support/collections.ts";
import { threadsToUse } from "../../support/threads/workers.ts";
import { createHeap, type Heap, hasWasm, MOST_BYTES } from "../../support/wasm/memory.ts";
import { isRecord, type PipeMessage, protocolError } from "./fields.ts";

/** The neuron types whose curves can be asked for. They share one module, so that it is optimised only once. */
const CURVES = ["lif", "relu", "sigmoid", "tanh"];
/** Enough for an ensemble of about a thousand neurons. Pages that are never touched cost nothing. */
const SPARE_BYTES = 2 ** 25;
/** The data of one problem and the scratch memory of another may lie side by side. */
const MOST_PART_BYTES = MOST_BYTES / 2 - SPARE_BYTES;
/** Products of a few numbers up to this size, and of their inverses, stay within 32 bits. */
const LARGEST = 1e9;

/** Small ensembles get precise decoders, which keep their spikes on Nengo's steps for longer. Rounding matters less in large ones. */
const MOST_PRECISE_NEURONS = 1000;
/** The client may send the outputs of an ensemble up to this size together or apart, and they must give the same bits. */
const MOST_EAGER_NEURONS = 128;

const curves = new Map<string, RateCurve>();
let spare: Heap | undefined;

function curveOf(name: unknown): RateCurve {
  const type = typeof name === "string" && CURVES.includes(name) ? neuronTypes.get(name) : undefined;
  if (!type) throw protocolError(`a problem's "curve" is none of ${CURVES.join(", ")}`);
  return cached(curves, name as string, () => {
    const settings = Object.entries({ ...type.parameters, ...type.initial }).map(([key, own]) => [key, own.default]);
    // The rate depends on neither the time step nor the settings.
    return type.build(1, Object.fromEntries(settings), 1).curve;
  });
}

const isSize = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) > 0;
const isNumber = (value: unknown): value is number => typeof value === "number" && value >= 0;
const isFlag = (value: unknown): value is boolean => typeof value === "boolean";
const isList = (value: unknown): value is unknown[] => Array.isArray(value);

function checked<T>(value: unknown, name: string, isValid: (value: unknown) => value is T): T {
  if (isValid(value)) return value;
  throw protocolError(`"${name}" of a solve is missing or of the wrong kind`);
}

function isModerate(values: Float64Array): boolean {
  for (let k = 0; k < values.length; k++) if (!(Math.abs(values[k]) <= LARGEST)) return false;
  return true;
}

/** Gives `undefined` for a problem that the 32-bit solver does not suit. */
function readProblem(entry: PipeMessage, numbers: Float64Array): RidgeProblem | undefined {
  const field = <T>(name: string, isValid: (value: unknown) => value is T): T => checked(entry[name], name, isValid);
  const array = (start: unknown, name: string, length: number): Float64Array => {
    const first = checked(start, name, isNumber);
    if (Number.isInteger(first) && first + length <= numbers.length) return numbers.subarray(first, first + length);
    throw protocolError(`"${name}" of a solve is not among the numbers`);
  };
  const neurons = field("neurons", isSize);
  const dimensions = field("dimensions", isSize);
  const points = field("points", isSize);
  const radius = field("radius", isNumber);
  const { curve, threshold } = curveIn32Bits(curveOf(entry.curve));
  const parameters: Record<string, number> = {};
  for (const name of curveParameters(curve)) parameters[name] = field(name, isNumber);
  const member = {
    encoders: array(entry.encoders, "encoders", neurons * dimensions),
    gain: array(entry.gain, "gain", neurons).map((gain) => gain / radius),
    bias: array(entry.bias, "bias", neurons),
    parameters,
  };
  const samples = array(entry.samples, "samples", points * dimensions);
  // Each run of outputs is given by its start and its width.
  const targets = field("targets", isList).map((run) => {
    const [start, width] = checked(run, "targets", isList);
    return array(start, "targets", points * checked(width, "targets", isSize));
  });
  const outputs = checked(total(targets, ({ length }) => length) / points, "targets", isSize);
  const problem: RidgeProblem = {
    neurons,
    dimensions,
    points,
    outputs,
    plannedOutputs: neurons > MOST_EAGER_NEURONS ? Math.max(outputs, dimensions) : dimensions,
    member,
    faintest: 1 / LARGEST,
    curve,
    threshold,
    precise: neurons <= MOST_PRECISE_NEURONS,
    noise: field("noise", isNumber),
    signedPeak: field("signedPeak", isFlag),
    weighted: field("weighted", isFlag),
    nonNegative: field("nonNegative", isFlag),
    sample: () => ({ points: samples, targets }),
  };
  const suits =
    hasWasm() &&
    hasEnoughNoise(problem.noise, neurons) &&
    problem.noise <= Math.sqrt(LARGEST) &&
    mostBytes(problem) <= MOST_PART_BYTES &&
    [member.encoders, member.gain, member.bias, samples].every(isModerate);
  return suits ? problem : undefined;
}

export async function solveBatch(
  message: PipeMessage,
  numbers: Float64Array,
): Promise<{ message: object; arrays: Float64Array[] }> {
  const threads = await threadsToUse(checked(message.threads ?? Number.MAX_SAFE_INTEGER, "threads", isSize));
  const problems = checked(message.problems, "problems", isList).map((entry) =>
    readProblem(checked(entry, "problems", isRecord), numbers),
  );
  const suited = problems.filter((problem) => problem !== undefined);
  const found = new Map<RidgeProblem | undefined, Float64Array>();
  if (suited.length > 0) {
    await compileSolver(CURVES.map((name) => curveIn32Bits(curveOf(name)).curve));
    // A solve that overlaps this one finds no spare memory, and makes its own.
    const heap = spare ?? createHeap(SPARE_BYTES);
    spare = undefined;
    for (const [k, result] of (await solveRidge(suited, threads, heap)).entries())
      if (result instanceof Float64Array) found.set(suited[k], result);
    spare = heap;
  }
  return {
    message: { type: "solved", solved: problems.map((problem) => found.has(problem)) },
    arrays: [...found.values()],
  };
}

/** Solves a made-up ensemble, so that V8 has optimised the solver by the time of the first request. */
export async function warmUpSolver(): Promise<void> {
  const neurons = 128;
  const points = 750;
  // One ramp from -1 to 1 serves as every array.
  const numbers = new Float64Array(points).map((_, k) => (2 * k) / points - 1);
  const problem = {
    neurons,
    dimensions: 1,
    points,
    radius: 0.1,
    curve: "lif",
    tau_rc: 0.02,
    tau_ref: 0.002,
    encoders: 0,
    gain: points - neurons,
    bias: points / 2,
    samples: 0,
    targets: [[0, 1]],
    noise: 0.1,
    signedPeak: false,
    weighted: false,
    nonNegative: false,
  };
  await solveBatch({ threads: 1, problems: [problem, problem, problem, problem] }, numbers);
}
