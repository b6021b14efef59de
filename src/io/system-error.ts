import { RunError, UsageError } from "../support/diagnostics/errors.ts";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  ENOTDIR: "part of the path is a file, not a folder",
  EEXIST: "part of the path is a file, not a folder",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  EROFS: "the file system is read-only",
  ENAMETOOLONG: "the name is too long",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file is too large",
};

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

export const explain = (error: unknown): string => REASONS[codeOf(error) ?? ""] ?? (error as Error).message;

/** The disk is full or broken, which is no fault of the model. */
export class DiskError extends RunError {}

export const isDiskFailure = (error: unknown): boolean =>
  ["ENOSPC", "EDQUOT", "EFBIG", "EIO"].includes(codeOf(error) ?? "");

/** Runs `write`, and explains its failure: a bad path is a `UsageError`, and a full disk is a `DiskError`. */
export function writing<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined || code === "EPIPE") throw error;
    const message = `cannot write ${path}: ${explain(error)}`;
    if (isDiskFailure(error)) throw new DiskError(message, "make room, or record less with the probes' interval");
    throw new UsageError(message, "choose another place with -o");
  }
}
