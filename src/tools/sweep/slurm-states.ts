/** What squeue's states and reasons mean for a sweep. */

export interface TaskState {
  readonly state: string;
  readonly reason: string;
}

const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|REVOKED|TIMEOUT)$/;
const USUAL = /^(CONFIGURING|RUNNING|COMPLETING|COMPLETED|)$/;
/** Reasons that waiting does not remove. */
const LASTING = /Partition(Time|Node)Limit|PartitionConfig|NeverSatisfied|BadConstraints|Invalid|held|PerJob|PerNode/i;

export const hasEnded = ({ state }: TaskState): boolean => ENDED.test(state);

/** What to tell the user, unless all is as usual. */
export function describeState({ state, reason }: TaskState): string | undefined {
  const hasReason = !["", "None"].includes(reason);
  if (USUAL.test(state) || (state === "PENDING" && !hasReason)) return undefined;
  const text = `a task is ${state}${hasReason ? ` (${reason})` : ""}`;
  return state === "PENDING" && LASTING.test(reason)
    ? `${text}, and will not start as it is; change it with scontrol, or press Ctrl-C and change --sbatch`
    : text;
}
