/** What Linux, a container and Slurm allow this process. Only for Node. */

/** Gives a file's text, or "" if it cannot be read. */
export type ReadText = (path: string) => string;

const readText: ReadText = (path) => {
  if (process.platform !== "linux") return "";
  try {
    return process.getBuiltinModule("node:fs").readFileSync(path, "utf8");
  } catch {
    return "";
  }
};

/** Anything but a positive number, such as `max`, `unlimited` or -1, sets no limit. */
const asLimit = (value: number): number => (value > 0 ? value : Number.POSITIVE_INFINITY);

/** The bytes of addresses that `ulimit -v` allows. */
export const addressLimit = (read = readText): number =>
  asLimit(Number(/^Max address space +(\d+)/m.exec(read("/proc/self/limits"))?.[1]));

/** With this flag of Node's, WASM checks its bounds in code. Without it, each memory reserves 8 to 10 GB of addresses. */
export const NO_GUARD_REGIONS = "--disable-wasm-trap-handler";

/** The flags that a Node started by this process needs. */
export const nodeFlags = (): string[] => (Number.isFinite(addressLimit()) ? [NO_GUARD_REGIONS] : []);

/** The cores' worth of time that one control group may use: its quota over its period. */
function quotaOf(folder: string, type: string, read: ReadText): number {
  const [quota, period] =
    type === "cgroup2"
      ? read(`${folder}/cpu.max`).split(" ")
      : [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
  return asLimit(Number(quota) / Number(period));
}

/** The least quota of this process's control group and those above it, in cgroup v1 or v2. */
function cpuQuota(read: ReadText): number {
  const groups = read("/proc/self/cgroup");
  const mounts = read("/proc/self/mountinfo").matchAll(/^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm);
  let least = Number.POSITIVE_INFINITY;
  for (const [, root, mountPoint, type, options] of mounts) {
    if (type === "cgroup" && !options.split(",").includes("cpu")) continue;
    const group = (type === "cgroup2" ? /^0::(.*)$/m : /^\d+:(?:[^:]*,)?cpu(?:,[^:]*)?:(.*)$/m).exec(groups)?.[1] ?? "";
    // A container may have its own group mounted as the top.
    const below = (group.startsWith(root) ? group.slice(root.length) : "").split("/").filter(Boolean);
    for (let depth = 0; depth <= below.length; depth++)
      least = Math.min(least, quotaOf([mountPoint, ...below.slice(0, depth)].join("/"), type, read));
  }
  return least;
}

/** The cores that a CPU quota and Slurm's allocation allow. A part of a core is dropped, since threads wait for each other. */
export function allottedCores(env = process.env, read = readText): number {
  const slurm = asLimit(Number(env.SLURM_CPUS_PER_TASK || env.SLURM_CPUS_ON_NODE));
  return Math.max(1, Math.floor(Math.min(slurm, cpuQuota(read))));
}

const GIB = 2 ** 30;

/** Node reserves up to 1.4 GiB of addresses, and a worker up to 0.6 GiB. A worker that cannot have them ends the process. */
export const threadsThatFit = (read = readText): number => Math.max(1, Math.floor(addressLimit(read) / GIB) - 1);
