/**
 * Tells a failure of the machine, which another try may not meet, from one of the model, which is the run's result.
 * It goes by the message: that is all that a journal holds, and all that is left once an error has been wrapped.
 */

import { messageOf } from "../../support/diagnostics/errors.ts";
import type { RunOutcome } from "./types.ts";

/** Node has no name for ESTALE, and gives its number: 116 on Linux, and 70 on macOS. */
const PASSING = /\bE(STALE|IO|AGAIN|TIMEDOUT|MFILE|NFILE|NOMEM)\b|Unknown system error -(116|70)\b/;

const OF_THE_MACHINE = [
  PASSING,
  /the run's process died|a worker thread died/,
  /out of memory|(could not|cannot|unable to) allocate (\w+ )?memory|buffer allocation failed/i,
  /the GPU left some of its work undone/,
  /the GPU (was lost|failed|refused|cannot be opened)|a limit of the GPU|WebGPU has no adapter|the package "webgpu"/,
];

/** An error of the file system that may be gone in a moment. */
export const isPassing = (error: unknown): boolean => PASSING.test(messageOf(error));

export const isMachineFailure = ({ error }: Pick<RunOutcome, "error">): boolean =>
  error !== undefined && OF_THE_MACHINE.some((pattern) => pattern.test(error));
