/** Solves many ridge problems over a team of threads. The results do not depend on how many there are. */

import { type Program, programKey } from "../../../ir/expr/program.ts";
import { range } from "../../../ir/matrix.ts";
import { total } from "../../../support/collections.ts";
import { CONTROL_BYTES } from "../../../support/threads/control.ts";
import { compileModule, Team } from "../../../support/threads/team.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { Arena, createHeap, type Heap } from "../../../support/wasm/memory.ts";
import { buildSolver } from "./module.ts";
import {
  dataLayout,
  LEAST_NEURONS_FOR_PARTIAL,
  type LoadedProblem,
  loadProblem,
  type RidgeProblem,
  type RidgeResult,
  type RidgeShape,
  scratchLayout,
} from "./problem.ts";
import { BATCH, PHASE, PHASE_BYTES } from "./record.ts";

/** A rough time on one core. */
export const nanoseconds = ({ neurons, points, outputs }: RidgeShape): number =>
  neurons * points * (neurons / 30 + 1 + outputs);

/**
 * How many columns of L make the solve fastest. A column costs about 1/25 of what the rounds of one output do.
 * By default the dimensions stand in for the outputs, so that an origin's decoders do not depend on which others there are.
 */
function bestColumns(problem: RidgeProblem): number {
  const { neurons, dimensions, noise, nonNegative, plannedOutputs = dimensions } = problem;
  if (nonNegative) return neurons;
  const columns = Math.ceil(96 * Math.sqrt(dimensions) * Math.max(1, 0.1 / noise));
  return neurons >= LEAST_NEURONS_FOR_PARTIAL && columns + 25 * plannedOutputs < neurons / 2 ? columns : neurons;
}

/** All threads work on a problem that takes longer than this. A shorter one goes to a single thread. */
const LARGE_NANOSECONDS = 1e7;
/** A worker takes about this long to start. */
const WORKER_NANOSECONDS = 4e7;
const BATCH_BYTES = 1 << 20;
const BATCH_PROBLEMS = 1024;

const largest = (sizes: readonly number[]): number => sizes.reduce((a, b) => Math.max(a, b), 0);

interface Area {
  /** The addresses of a batch's records, and the room for its problems. */
  readonly list: number;
  readonly data: number;
  readonly bytes: number;
}

class Solver {
  readonly results = new Map<RidgeProblem, RidgeResult>();

  constructor(
    private readonly team: Team,
    private readonly heap: Heap,
    private readonly curveOf: (problem: RidgeProblem) => number,
    private readonly work: number,
  ) {}

  private load(problem: RidgeProblem, address: number, columns?: number): LoadedProblem {
    return loadProblem(this.heap, problem, address, this.curveOf(problem), this.work, columns);
  }

  /** If part of L turns out to precondition too poorly, the solve is done again with all of it. */
  async solveLarge(problem: RidgeProblem, address: number, columns = bestColumns(problem)): Promise<void> {
    const loaded = this.load(problem, address, columns);
    for (let phase = loaded.phases; phase < loaded.phasesEnd; phase += PHASE_BYTES) {
      this.team.post(PHASE, loaded.record, phase);
      await this.team.join();
    }
    const result = loaded.result();
    if (result === "ill-conditioned" && columns < problem.neurons)
      await this.solveLarge(problem, address, problem.neurons);
    else this.results.set(problem, result);
  }

  /** While the workers solve the batch in one area, this thread loads the next into the other. */
  async solveSmall(problems: readonly RidgeProblem[], areas: readonly Area[]): Promise<void> {
    let running = new Map<RidgeProblem, LoadedProblem>();
    for (let next = 0, turn = 0; next < problems.length || running.size > 0; turn++) {
      const { list, data, bytes } = areas[turn % areas.length];
      const batch = new Map<RidgeProblem, LoadedProblem>();
      try {
        for (let used = 0; next < problems.length && batch.size < BATCH_PROBLEMS && used < bytes; next++) {
          const loaded = this.load(problems[next], data + used);
          this.heap.i32[list / WORD + batch.size] = loaded.record;
          batch.set(problems[next], loaded);
          used += loaded.bytes;
        }
      } finally {
        if (running.size > 0) await this.team.join();
      }
      if (batch.size > 0) this.team.post(BATCH, list, list + batch.size * WORD);
      for (const [problem, loaded] of running) this.results.set(problem, loaded.result());
      running = batch;
    }
  }
}

interface Compiled {
  /** The rate curves' keys, in the module's order. */
  readonly curves: readonly string[];
  readonly module: WebAssembly.Module;
}

/** V8 optimises a module while it runs, so one that has been used is several times as fast as a new one. */
let latest: Compiled | undefined;

/** A solver for at least these rate curves. */
export async function compileSolver(curves: readonly Program[]): Promise<Compiled> {
  const byKey = new Map(curves.map((curve) => [programKey(curve), curve]));
  const keys = [...byKey.keys()];
  if (latest && keys.every((key) => latest?.curves.includes(key))) return latest;
  latest = { curves: keys, module: await compileModule(buildSolver([...byKey.values()])) };
  return latest;
}

const isLarge = (problem: RidgeProblem): boolean => problem.nonNegative || nanoseconds(problem) > LARGE_NANOSECONDS;

/** @param spare Unused memory, which saves a single-threaded solve from touching fresh pages. */
export async function solveRidge(
  problems: readonly RidgeProblem[],
  mostThreads: number,
  spare?: Heap,
): Promise<RidgeResult[]> {
  if (problems.length === 0) return [];
  const threads = Math.min(mostThreads, Math.ceil(total(problems, nanoseconds) / WORKER_NANOSECONDS));
  const large = problems.filter(isLarge);
  const small = problems.filter((problem) => !isLarge(problem));
  const scratchBytes = (group: RidgeProblem[]) => largest(group.map((problem) => scratchLayout(problem).bytes));
  const dataBytes = (group: RidgeProblem[]) => largest(group.map((problem) => dataLayout(problem).bytes));

  // Large and small problems take turns in the same memory.
  const arena = new Arena(CONTROL_BYTES);
  arena.reserve(threads * WORD);
  const whole = new Arena(arena.size);
  const largeData = whole.reserve(dataBytes(large));
  const largeWork = whole.reserve(scratchBytes(large));
  const batchBytes = BATCH_BYTES * threads;
  const smallData = dataBytes(small);
  const smallWork = scratchBytes(small);
  const areas = range(2).map(() => ({
    list: arena.reserve(BATCH_PROBLEMS * WORD),
    data: arena.reserve(batchBytes + smallData),
    bytes: batchBytes,
  }));
  const scratches = range(threads).map(() => arena.reserve(smallWork));
  const bytes = Math.max(arena.size, whole.size);
  const heap = spare && threads === 1 && bytes < spare.f32.byteLength ? spare : createHeap(bytes);
  heap.i32.set(scratches, CONTROL_BYTES / WORD);

  const { curves, module } = await compileSolver(problems.map(({ curve }) => curve));
  const curveOf = ({ curve }: RidgeProblem): number => curves.indexOf(programKey(curve));
  const team = await Team.start(module, heap, threads);
  try {
    const solver = new Solver(team, heap, curveOf, largeWork);
    await solver.solveSmall(small, areas);
    for (const problem of large) await solver.solveLarge(problem, largeData);
    return problems.map((problem) => solver.results.get(problem) as RidgeResult);
  } finally {
    team.close();
  }
}
