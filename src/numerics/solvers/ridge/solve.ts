/** Solves many ridge problems over a team of threads. The results do not depend on how many there are. */

import { type Program, programKey } from "../../../ir/expr/program.ts";
import { range } from "../../../ir/matrix.ts";
import { cached, total } from "../../../support/collections.ts";
import { CONTROL_BYTES } from "../../../support/threads/control.ts";
import { compileModule, Team } from "../../../support/threads/team.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { Arena, createHeap, type Heap } from "../../../support/wasm/memory.ts";
import { prebuilt } from "../../../support/wasm/prebuilt.ts";
import { type Layout, layoutOf, scratchLayout } from "./layout.ts";
import { groupsOf, type Method, quickMethod, thoroughMethod } from "./method.ts";
import { buildSolver, type SolverExports } from "./module.ts";
import { loadProblem, type RidgeProblem, type RidgeResult, readResult } from "./problem.ts";
import { BATCH, PHASE } from "./record.ts";

/** All threads work on a problem that takes longer than this. A shorter one goes to a single thread. */
const LARGE_NANOSECONDS = 8e6;
/** A further thread is worth this much work. */
const WORKER_NANOSECONDS = 3e7;
const BATCH_BYTES = 1 << 18;
const BATCH_PROBLEMS = 1024;

interface Job {
  readonly problem: RidgeProblem;
  readonly layout: Layout;
  result?: RidgeResult;
}

const largest = (jobs: readonly Job[], size: (job: Job) => number): number =>
  jobs.reduce((most, job) => Math.max(most, size(job)), 0);

/** The addresses of a batch's list of records, and of the room for its problems. */
interface Area {
  readonly list: number;
  readonly data: number;
}

async function solveLarge(
  team: Team<SolverExports>,
  heap: Heap,
  job: Job,
  record: number,
  work: number,
): Promise<void> {
  loadProblem(heap, job.problem, job.layout, record, work);
  for (let phase = record + job.layout.offsets.phases; phase !== 0; phase = team.exports.nextPhase(record, phase)) {
    team.post(PHASE, record, phase);
    await team.join();
  }
  job.result = readResult(heap, job.problem, job.layout, record);
}

/** While the workers solve the batch in one area, this thread loads the next into the other. */
async function solveSmall(
  team: Team<SolverExports>,
  heap: Heap,
  jobs: readonly Job[],
  areas: readonly Area[],
  batchBytes: number,
): Promise<void> {
  let running = new Map<Job, number>();
  for (let next = 0, turn = 0; next < jobs.length || running.size > 0; turn++) {
    const { list, data } = areas[turn % areas.length];
    const batch = new Map<Job, number>();
    try {
      for (let record = data; next < jobs.length && batch.size < BATCH_PROBLEMS && record < data + batchBytes; next++) {
        const job = jobs[next];
        loadProblem(heap, job.problem, job.layout, record);
        heap.i32[list / WORD + batch.size] = record;
        batch.set(job, record);
        record += job.layout.bytes;
      }
    } finally {
      if (running.size > 0) await team.join();
    }
    if (batch.size > 0) team.post(BATCH, list, list + batch.size * WORD);
    for (const [job, record] of running) job.result = readResult(heap, job.problem, job.layout, record);
    running = batch;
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
  const code = prebuilt(`ridge ${keys.join("\n")}`, () => buildSolver([...byKey.values()]));
  latest = { curves: keys, module: await compileModule(code) };
  return latest;
}

/** Problems that differ only in their numbers share a layout. */
function jobsFor(
  problems: readonly RidgeProblem[],
  curves: readonly string[],
  methodFor: (problem: RidgeProblem) => Method,
): Job[] {
  const layouts = new Map<string, Layout>();
  return problems.map((problem) => {
    const {
      dimensions,
      points,
      outputs,
      noise,
      threshold,
      plannedOutputs,
      precise,
      signedPeak,
      weighted,
      nonNegative,
    } = problem;
    const curve = curves.indexOf(programKey(problem.curve));
    const key = [
      groupsOf(problem),
      dimensions,
      points,
      outputs,
      noise,
      curve,
      threshold,
      plannedOutputs,
      precise,
      signedPeak,
      weighted,
      nonNegative,
    ].join();
    return { problem, layout: cached(layouts, key, () => layoutOf(problem, methodFor(problem), curve)) };
  });
}

const isLarge = ({ problem, layout }: Job): boolean => problem.nonNegative || layout.nanoseconds > LARGE_NANOSECONDS;

async function solveJobs(
  jobs: readonly Job[],
  module: WebAssembly.Module,
  mostThreads: number,
  spare?: Heap,
): Promise<void> {
  const threads = Math.min(
    mostThreads,
    Math.ceil(total(jobs, ({ layout }) => layout.nanoseconds) / WORKER_NANOSECONDS),
  );
  const large = jobs.filter(isLarge);
  const small = jobs.filter((job) => !isLarge(job));

  // Large and small problems take turns in the same memory.
  const arena = new Arena(CONTROL_BYTES);
  arena.reserve(threads * WORD);
  const whole = new Arena(arena.size);
  const largeData = whole.reserve(largest(large, ({ layout }) => layout.bytes));
  const largeWork = whole.reserve(
    largest(large, ({ problem, layout }) => scratchLayout(problem, layout.method, threads).bytes),
  );
  const batchBytes = BATCH_BYTES * threads;
  const smallData = largest(small, ({ layout }) => layout.bytes);
  const smallWork = largest(small, ({ layout }) => layout.scratch.bytes);
  const areas = range(2).map(() => ({
    list: arena.reserve(BATCH_PROBLEMS * WORD),
    data: arena.reserve(batchBytes + smallData),
  }));
  const scratches = range(threads).map(() => arena.reserve(smallWork));
  const bytes = Math.max(arena.size, whole.size);
  const heap = spare && threads === 1 && bytes < spare.f32.byteLength ? spare : createHeap(bytes);
  heap.i32.set(scratches, CONTROL_BYTES / WORD);

  const team = await Team.start<SolverExports>(module, heap, threads);
  try {
    await solveSmall(team, heap, small, areas, batchBytes);
    for (const job of large) await solveLarge(team, heap, job, largeData, largeWork);
  } finally {
    team.close();
  }
}

/**
 * A problem for which the quick method does not converge is solved again by the thorough one.
 * @param spare Unused memory, which saves a single-threaded solve from touching fresh pages.
 */
export async function solveRidge(
  problems: readonly RidgeProblem[],
  mostThreads: number,
  spare?: Heap,
): Promise<RidgeResult[]> {
  if (problems.length === 0) return [];
  const { curves, module } = await compileSolver([...new Set(problems.map(({ curve }) => curve))]);
  const jobs = jobsFor(problems, curves, quickMethod);
  await solveJobs(jobs, module, mostThreads, spare);
  const failed = jobs.filter(({ result }) => result === "ill-conditioned");
  const retried = jobsFor(
    failed.map(({ problem }) => problem),
    curves,
    thoroughMethod,
  );
  if (retried.length > 0) await solveJobs(retried, module, mostThreads, spare);
  for (const [k, job] of failed.entries()) job.result = retried[k].result;
  return jobs.map(({ result }) => result as RidgeResult);
}
