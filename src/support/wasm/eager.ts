/**
 * Has V8 optimise WASM as it compiles it, and not once it has run for a while. Gives the function that undoes this.
 * The flags affect only speed, and exist only in Node.
 */
export function optimiseWasmEagerly(): () => void {
  const { setFlagsFromString } = process.getBuiltinModule("node:v8");
  setFlagsFromString("--no-liftoff --no-wasm-lazy-compilation");
  // The first flag also turned off dynamic tiering. V8 refuses cached code, as for a new worker, until all are back.
  return () => setFlagsFromString("--liftoff --wasm-dynamic-tiering --wasm-lazy-compilation");
}
