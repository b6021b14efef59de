/** Takes the results of solves from the cache, where solving costs more than reading. */

import type { Context } from "../pass.ts";

/** The least work that gets a cache entry. Less would not repay loading the cache's code and hashing the inputs. */
const LEAST_NANOSECONDS = 2e7;

/** Solves that share a cache entry, which is found only if none of them has changed. */
export interface SolveBatch<Job> {
  readonly jobs: readonly Job[];
  /** A rough time on one core. */
  readonly nanoseconds: number;
}

/** Merges cheap batches until they are worth an entry, so that thousands do not get a file each. */
function pack<Job>(batches: readonly SolveBatch<Job>[], least: number): SolveBatch<Job>[] {
  const packed: SolveBatch<Job>[] = [];
  let open = { jobs: [] as Job[], nanoseconds: 0 };
  for (const batch of batches) {
    if (batch.nanoseconds >= least) {
      packed.push(batch);
      continue;
    }
    for (const job of batch.jobs) open.jobs.push(job);
    open.nanoseconds += batch.nanoseconds;
    if (open.nanoseconds < least) continue;
    packed.push(open);
    open = { jobs: [], nanoseconds: 0 };
  }
  return [...packed, open];
}

/**
 * Gives each job's result. Those that the cache lacks go to one call of `solve`, so that threads can share them.
 * @param inputsOf Plain data that holds all that the results of these jobs depend on.
 */
export async function solveAllCached<Job>(
  context: Pick<Context, "cache" | "leastCachedNanoseconds">,
  batches: readonly SolveBatch<Job>[],
  inputsOf: (jobs: readonly Job[]) => unknown,
  solve: (jobs: readonly Job[]) => Promise<Float64Array[]>,
): Promise<Map<Job, Float64Array>> {
  const results = new Map<Job, Float64Array>();
  const add = (jobs: readonly Job[], arrays: readonly Float64Array[]): void => {
    for (const [k, job] of jobs.entries()) results.set(job, arrays[k]);
  };
  const least = context.leastCachedNanoseconds ?? LEAST_NANOSECONDS;
  const cacheable = pack(batches, least).filter(({ nanoseconds }) => nanoseconds >= least);
  const cache = cacheable.length > 0 ? await context.cache?.() : undefined;
  const missed: { key: string; jobs: readonly Job[] }[] = [];
  if (cache) {
    for (const { jobs } of cacheable) {
      const key = cache.keyOf(inputsOf(jobs));
      const arrays = cache.read(key);
      if (arrays) add(jobs, arrays);
      else missed.push({ key, jobs });
    }
  }
  const left = batches.flatMap(({ jobs }) => jobs.filter((job) => !results.has(job)));
  if (left.length > 0) add(left, await solve(left));
  const resultOf = (job: Job) => results.get(job) as Float64Array;
  for (const { key, jobs } of missed) cache?.write(key, jobs.map(resultOf));
  return results;
}

/** `solveAllCached` for a single job. */
export async function solveCached(
  context: Pick<Context, "cache" | "leastCachedNanoseconds">,
  nanoseconds: number,
  inputs: unknown,
  solve: () => Promise<Float64Array>,
): Promise<Float64Array> {
  const results = await solveAllCached(
    context,
    [{ jobs: [inputs], nanoseconds }],
    () => inputs,
    async () => [await solve()],
  );
  return results.get(inputs) as Float64Array;
}
