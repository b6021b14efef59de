/** V8 lets garbage grow to several times what is live, which for a very large model is gigabytes. */

/** Below this, the memory matters less than the time that a collection takes. */
const LEAST_BYTES = 2 ** 29;

/** Collects garbage now, if the heap is large. */
export async function collectGarbage(): Promise<void> {
  if (process.memoryUsage().heapTotal < LEAST_BYTES) return;
  const { setFlagsFromString } = await import("node:v8");
  const { runInNewContext } = await import("node:vm");
  // Only a context that is made while the flag is set has `gc`. Cached bytecode needs the flags that it started with.
  const isExposed = "gc" in globalThis;
  setFlagsFromString("--expose-gc");
  const collect: () => void = runInNewContext("gc");
  if (!isExposed) setFlagsFromString("--no-expose-gc");
  collect();
}
