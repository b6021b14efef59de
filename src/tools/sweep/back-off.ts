/** Pauses that grow between tries. */

import { setTimeout as sleep } from "node:timers/promises";
import { pause } from "../../io/replace.ts";
import { isPassing } from "./machine-failure.ts";

const MILLISECONDS = { first: 250, longest: 30_000 };
/** The pauses between this many tries add up to 16 s. */
const FILE_TRIES = 7;

const lengthOf = (tries: number): number => Math.min(MILLISECONDS.first * 2 ** tries, MILLISECONDS.longest);

/** Waits twice as long for each earlier try, or until `signal` aborts. */
export const backOff = (tries: number, signal?: AbortSignal): Promise<void> =>
  sleep(lengthOf(tries), undefined, { signal }).catch(() => {});

/** Does `work` on files, and again after a passing error such as a stale NFS handle. */
export function retrying<T>(work: (tries: number) => T): T {
  for (let tries = 0; ; tries++) {
    try {
      return work(tries);
    } catch (error) {
      if (!isPassing(error) || tries + 1 === FILE_TRIES) throw error;
      pause(lengthOf(tries));
    }
  }
}
