/** Starts Node again with the flags that a limit on addresses calls for. Node reads them only as it starts. */

import { nodeFlags } from "../../support/threads/allowance.ts";

const FORWARDED = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** Marks the second process. */
const RESTARTED = "NEFC_RESTARTED";

/** The standard streams, the descriptors that an argument such as /dev/fd/63 names, and then a channel. */
function streams(): ("ignore" | "ipc" | number)[] {
  const named = process.argv.flatMap((word) => /\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(word)?.[1] ?? []).map(Number);
  const passed = [0, 1, 2, ...named];
  const length = Math.max(...passed) + 1;
  return [...Array.from({ length }, (_, descriptor) => (passed.includes(descriptor) ? descriptor : "ignore")), "ipc"];
}

/** Gives whether a second process has taken over. This one then only passes on signals, and ends as that one does. */
export function restartIfLimited(): boolean {
  if (process.env[RESTARTED]) {
    delete process.env[RESTARTED];
    // SIGKILL cannot be passed on, but it closes the channel.
    process.on("disconnect", () => process.kill(process.pid, "SIGKILL")).channel?.unref();
    return false;
  }
  const given = [...process.execArgv, ...(process.env.NODE_OPTIONS ?? "").split(" ")];
  const missing = nodeFlags().filter((flag) => !given.includes(flag));
  // A thread has the flags of its process, though its `execArgv` does not show them.
  if (missing.length === 0 || !process.getBuiltinModule("node:worker_threads").isMainThread) return false;
  const child = process
    .getBuiltinModule("node:child_process")
    .spawn(process.execPath, [...missing, ...process.execArgv, ...process.argv.slice(1)], {
      stdio: streams(),
      env: { ...process.env, [RESTARTED]: "1" },
    });
  for (const signal of FORWARDED) process.on(signal, () => child.kill(signal));
  child.on("exit", (code, signal) => {
    if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
    process.exit(code ?? 1);
  });
  return true;
}
