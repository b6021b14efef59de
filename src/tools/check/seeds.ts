/** Measures a spec over seeds, with a thread for each core if that repays starting them. */

import type { Build } from "../../api/build.ts";
import { targetOf } from "../../backends/target.ts";
import { range } from "../../ir/matrix.ts";
import type { Saturation } from "../../runtime/ranges.ts";
import { cached } from "../../support/collections.ts";
import { threadsToUse } from "../../support/threads/workers.ts";
import { keyOfSubject, measureSeed, type SeedErrors, type SeedJob, type Subject } from "./measure.ts";

/** Less work than this is done sooner on one thread, since V8 must optimise the code again for each worker. */
const LEAST_MILLISECONDS = 2000;
/** Beyond that, each thread should have this much to do. */
const THREAD_MILLISECONDS = 500;

/** Modules may keep state from one seed to the next, and a GPU is one device, so their seeds take turns. */
const canSpread = ({ options }: SeedJob): boolean => !options.allowModules && !targetOf(options.backend).placesWork;

/** A worker's errors, if they are of the same subjects as these. */
function asSubjects(like: readonly Subject[], errors?: SeedErrors): Subject[] | undefined {
  const isAlike = errors?.length === like.length && like.every((subject, k) => keyOfSubject(subject) === errors[k].key);
  return isAlike ? like.map((subject, k) => ({ ...subject, tallies: errors[k].tallies })) : undefined;
}

/**
 * @param first The spec, read with the job's options. Seeds count up from its own.
 * @param noteSaturation Receives what saturated in the run of the first seed.
 */
export async function measure(
  job: SeedJob,
  first: Build,
  seeds: number,
  noteSaturation?: (found: readonly Saturation[]) => void,
): Promise<Subject[]> {
  const { seed } = first.model.header;
  const cores = canSpread(job) ? await threadsToUse(job.options.threads) : 1;
  const results = new Map<number, Subject[] | undefined>();
  let hasSpread = cores === 1;
  const subjects = new Map<string, Subject>();
  // What workers leave undone is done here in order, so a failure is that of the first seed to fail, on any cores.
  for (const k of range(seeds)) {
    const started = performance.now();
    const found = results.get(seed + k) ?? (await measureSeed(job, seed + k, k === 0 ? { first, noteSaturation } : {}));
    for (const subject of found)
      cached(subjects, keyOfSubject(subject), () => ({ ...subject, tallies: [] })).tallies.push(...subject.tallies);

    const took = performance.now() - started;
    const left = seeds - k - 1;
    // A short first seed is mostly V8 warming up, and says little of the others.
    const isTypical = k > 0 || took > THREAD_MILLISECONDS;
    if (hasSpread || left < 2 || !isTypical || took * left < LEAST_MILLISECONDS) continue;
    const wanted = Math.min(cores, left, Math.floor((took * left) / THREAD_MILLISECONDS)) - 1;
    hasSpread = true;
    const { spreadSeeds } = await import("./pool.ts");
    const spread = await spreadSeeds(job, { from: seed + k + 1, count: left }, wanted, cores);
    for (const [each, errors] of spread) results.set(each, asSubjects(found, errors));
  }
  return [...subjects.values()];
}
