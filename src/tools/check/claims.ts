/** How threads share out seeds: each claims the next from one counter, so none waits for another to start. */

import { keyOfSubject, measureSeed, type SeedErrors, type SeedJob } from "./measure.ts";

export interface Claims {
  readonly from: number;
  readonly count: number;
  /** In shared memory: how many seeds have been claimed. */
  readonly taken: Int32Array;
}

/** A seed's errors. It has none if it failed. */
export type SeedOutcome = readonly [seed: number, errors?: SeedErrors];

/** Measures seeds until none is left. A failure only leaves its seed without errors, since the caller repeats it. */
export async function measureClaimed(
  job: SeedJob,
  claims: Claims,
  report: (outcome: SeedOutcome) => void,
): Promise<void> {
  const { from, count, taken } = claims;
  for (let k = Atomics.add(taken, 0, 1); k < count; k = Atomics.add(taken, 0, 1)) {
    const subjects = await measureSeed(job, from + k).catch(() => undefined);
    report([from + k, subjects?.map((subject) => ({ key: keyOfSubject(subject), tallies: subject.tallies }))]);
    if (subjects) continue;
    // The seeds after a failure are not needed.
    for (let next = Atomics.add(taken, 0, 1); next < count; next = Atomics.add(taken, 0, 1)) report([from + next]);
  }
}
