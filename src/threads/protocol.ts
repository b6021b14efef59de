/**
 * How threads share a job. The leader posts it, and every thread claims slices of it: first its own, which keeps
 * their data in its cache, then those that others have not reached. So a thread that starts late, or has no core,
 * holds nobody up unless it is in the middle of a slice.
 */

/** The one function that a shared module exports. `thread` picks scratch memory, and must not affect results. */
export type Task = (kind: number, a: number, b: number, slice: number, slices: number, thread: number) => void;

/** Workers get this function as text, so it must use nothing outside itself. */
export function createProtocol(shared: SharedArrayBuffer, threads: number, task: Task) {
  const words = new Int32Array(shared);
  // Words that different threads write are a cache line apart.
  const LINE = 16;
  const [JOB, KIND, A, B, SLEEPERS, LEADER_ASLEEP] = [0, 1, 2, 3, 4, 5];
  const [DONE, CLAIMS] = [LINE, 2 * LINE];
  const STOP = -1;
  const OWN = 4;
  const SPINS = 10_000;
  const slices = OWN * threads;

  function attempt(job: number, slice: number, thread: number): boolean {
    // Each claim goes up by one per job, so a thread that is a job behind can claim nothing.
    const before = (job - 1) | 0;
    if (Atomics.compareExchange(words, CLAIMS + slice * LINE, before, job) !== before) return false;
    task(words[KIND], words[A], words[B], slice, slices, thread);
    return true;
  }

  function work(job: number, thread: number): void {
    let done = 0;
    while (done < OWN && attempt(job, thread * OWN + done, thread)) done++;
    for (let step = 1; step < threads; step++) {
      const first = ((thread + step) % threads) * OWN;
      for (let slice = first + OWN - 1; slice >= first && attempt(job, slice, thread); slice--) done++;
    }
    if (done === 0) return;
    const finished = Atomics.add(words, DONE, done) + done === slices;
    if (finished && Atomics.load(words, LEADER_ASLEEP)) Atomics.notify(words, DONE);
  }

  function post(kind: number, a: number, b: number): void {
    words[DONE] = 0;
    words[KIND] = kind;
    words[A] = a;
    words[B] = b;
    Atomics.add(words, JOB, 1);
    if (Atomics.load(words, SLEEPERS) > 0) Atomics.notify(words, JOB);
  }

  /** Whether the job finished within about this long. */
  function wait(milliseconds: number): boolean {
    for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(words, DONE) === slices) return true;
    Atomics.store(words, LEADER_ASLEEP, 1);
    let done = Atomics.load(words, DONE);
    while (done !== slices && Atomics.wait(words, DONE, done, milliseconds) !== "timed-out") {
      done = Atomics.load(words, DONE);
    }
    Atomics.store(words, LEADER_ASLEEP, 0);
    return done === slices;
  }

  /** A worker's life, until the leader calls `stop`. */
  function serve(thread: number): void {
    for (let seen = 0; ; ) {
      let job = seen;
      for (let spin = 0; job === seen && spin < SPINS; spin++) job = Atomics.load(words, JOB);
      if (job === seen) {
        Atomics.add(words, SLEEPERS, 1);
        Atomics.wait(words, JOB, seen);
        Atomics.sub(words, SLEEPERS, 1);
      } else if (words[KIND] === STOP) return;
      else work(job, thread);
      seen = job;
    }
  }

  return { post, wait, serve, lead: () => work(words[JOB], 0), stop: () => post(STOP, 0, 0) };
}

export type Protocol = ReturnType<typeof createProtocol>;

/** Two cache lines, and one for each of a thread's four slices. */
export const protocolBytes = (threads: number): number => 64 * (2 + 4 * threads);
