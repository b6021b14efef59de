/**
 * How threads share a job. The leader posts it, and every thread claims slices of it: first its own, which keeps
 * their data in its cache, then those that others have not reached. So a thread that starts late, or has no core,
 * holds nobody up unless it is in the middle of a slice. It is WASM, because a job may take only microseconds.
 */

import {
  advance,
  atomic,
  type Code,
  call,
  doWhile,
  either,
  element,
  exit,
  I32,
  i32,
  i64,
  type Local,
  loopWhile,
  set,
  when,
} from "../wasm/code.ts";
import { CACHE_LINE } from "../wasm/memory.ts";
import type { Locals, ModuleBuilder } from "../wasm/module.ts";
import { CONTROL, OWN_SLICES, STOP } from "./control.ts";

/** About a tenth of a millisecond. After that a thread sleeps, since it may be sharing its core. */
const SPINS = 150_000;
const SPINS_BEFORE_HELPING = 1000;
/** How long the leader sleeps before it lets its event loop tell it of a dead worker. */
const WAIT_NANOSECONDS = 50_000_000n;

const slices = i32.mul(i32.load(CONTROL.threads), OWN_SLICES);

/** The value of `done` once this job is finished. The counter is never reset, which would cost a cache transfer. */
const doneAfter = (job: Code): Code => i32.mul(job, slices);
const unfinished = i32.ne(atomic.load(CONTROL.done), doneAfter(i32.load(CONTROL.job)));

const spinWhile = (frame: Locals, condition: Code, spins = SPINS): Code =>
  frame.bind(spins, (left) => loopWhile(i32.and(condition, i32.ne(left, 0)), advance(left, -1)));

function defineWork(module: ModuleBuilder, task: number): number {
  // Each claim goes up by one per job, so a thread that is a job behind can claim nothing.
  const attempt = module.define(
    3,
    (_, job, slice, thread) => [
      when(
        i32.ne(
          atomic.compareExchange(element(CONTROL.claims, slice, CACHE_LINE), i32.sub(job, 1), job),
          i32.sub(job, 1),
        ),
        exit(0),
      ),
      call(task, i32.load(CONTROL.kind), i32.load(CONTROL.a), i32.load(CONTROL.b), slice, slices, thread),
      exit(1),
    ],
    I32,
  );
  return module.define(2, (frame, job, thread) => {
    const taken = frame.local();
    const takeWhileFree = (slice: (taken: Local) => Code): Code => [
      set(taken, 0),
      frame.for(0, OWN_SLICES, 1, (k) =>
        when(i32.eq(k, taken), advance(taken, call(attempt, job, slice(taken), thread))),
      ),
      when(
        taken,
        when(
          i32.eq(i32.add(atomic.add(CONTROL.done, taken), taken), doneAfter(job)),
          when(atomic.load(CONTROL.leaderAsleep), atomic.notify(CONTROL.done)),
          exit(),
        ),
      ),
    ];
    const sameJob = i32.eq(atomic.load(CONTROL.job), job);
    return [
      takeWhileFree((k) => element(k, thread, OWN_SLICES)),
      // Reading other threads' claims evicts them from their caches, so first wait briefly to see whether the job ends.
      either(
        thread,
        [spinWhile(frame, sameJob, SPINS_BEFORE_HELPING), when(i32.eqz(sameJob), exit())],
        [spinWhile(frame, unfinished, SPINS_BEFORE_HELPING), when(i32.eqz(unfinished), exit())],
      ),
      frame.for(1, i32.load(CONTROL.threads), 1, (step) =>
        takeWhileFree((k) =>
          element(i32.sub(OWN_SLICES - 1, k), i32.rem(i32.add(thread, step), i32.load(CONTROL.threads)), OWN_SLICES),
        ),
      ),
    ];
  });
}

/**
 * Exports `post`, `join`, `wait` and `serve`, and gives the first two.
 * @param task Takes (kind, a, b, slice, slices, thread). `thread` picks scratch memory, and must not affect results.
 */
export function defineProtocol(module: ModuleBuilder, task: number): { post: number; join: number } {
  const work = defineWork(module, task);
  const post = module.define(3, (_, kind, a, b) => [
    when(i32.eq(i32.load(CONTROL.threads), 1), call(task, kind, a, b, 0, 1, 0), exit()),
    i32.store(CONTROL.kind, kind),
    i32.store(CONTROL.a, a),
    i32.store(CONTROL.b, b),
    atomic.store(CONTROL.job, i32.add(i32.load(CONTROL.job), 1)),
    when(atomic.load(CONTROL.sleepers), atomic.notify(CONTROL.job)),
  ]);
  const TIMED_OUT = 2;
  const wait = module.define(
    0,
    (frame) => {
      const [seen, outcome] = frame.locals(2);
      const target = doneAfter(i32.load(CONTROL.job));
      return [
        spinWhile(frame, unfinished),
        when(i32.eqz(unfinished), exit(1)),
        atomic.store(CONTROL.leaderAsleep, 1),
        doWhile(
          [
            set(seen, atomic.load(CONTROL.done)),
            when(i32.ne(seen, target), set(outcome, atomic.wait(CONTROL.done, seen, i64.constant(WAIT_NANOSECONDS)))),
          ],
          i32.and(i32.ne(seen, target), i32.ne(outcome, TIMED_OUT)),
        ),
        atomic.store(CONTROL.leaderAsleep, 0),
        i32.eq(seen, target),
      ];
    },
    I32,
  );
  const join = module.define(
    0,
    () => [when(i32.eq(i32.load(CONTROL.threads), 1), exit(1)), call(work, i32.load(CONTROL.job), 0), call(wait)],
    I32,
  );
  // Waits for the job after `seen`, works on it, and gives its number.
  const serveOne = module.define(
    2,
    (frame, seen, thread) => {
      const [job, ignored] = frame.locals(2);
      const sleep = [
        set(ignored, atomic.add(CONTROL.sleepers, 1)),
        set(ignored, atomic.wait(CONTROL.job, seen, i64.constant(-1n))),
        set(ignored, atomic.add(CONTROL.sleepers, -1)),
      ];
      return [
        spinWhile(frame, i32.eq(atomic.load(CONTROL.job), seen)),
        set(job, atomic.load(CONTROL.job)),
        either(i32.eq(job, seen), sleep, when(i32.ne(i32.load(CONTROL.kind), STOP), call(work, job, thread))),
        job,
      ];
    },
    I32,
  );
  const serve = module.define(1, (frame, thread) =>
    frame.bind(0, (seen) =>
      loopWhile(i32.ne(atomic.load(CONTROL.kind), STOP), set(seen, call(serveOne, seen, thread))),
    ),
  );
  for (const [name, index] of Object.entries({ post, join, wait, serve })) module.export(name, index);
  return { post, join };
}
