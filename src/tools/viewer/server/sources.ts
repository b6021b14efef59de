/** The files of one reading of a spec, as they were then. */

import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { parse } from "node:path";
import type { OpenedSpec } from "../../../api/build.ts";
import { diskFiles, textOf } from "../../../io/read.ts";
import { cached } from "../../../support/collections.ts";
import { SpecError } from "../../../support/diagnostics/errors.ts";

export const revisionOf = (bytes: Uint8Array): string => createHash("sha256").update(bytes).digest("hex");

/** A text that changes whenever the file at a path is written, replaced or removed. */
export function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino}-${size}-${mtimeMs}-${ctimeMs}`;
  } catch {
    return "none";
  }
}

export class Sources {
  /** Includes the files that could not be read. */
  private readonly stamps = new Map<string, string>();
  private readonly contents = new Map<string, Uint8Array>();

  constructor(readonly file: string) {}

  bytes(path = this.file): Uint8Array {
    return cached(this.contents, path, () => {
      this.stamps.set(path, stampOf(path));
      return diskFiles.bytes(path);
    });
  }

  open(): OpenedSpec {
    const { file } = this;
    const text = (path: string): string => textOf(this.bytes(path));
    const files = { ...diskFiles, bytes: (path: string) => this.bytes(path), text };
    try {
      return { source: { file, text: text(file) }, stem: parse(file).name, files };
    } catch (error) {
      const message = `cannot read the spec: ${(error as Error).message}`;
      throw new SpecError([{ severity: "error", message, hint: "put the file back", file, path: "" }]);
    }
  }

  /** Notes what the viewer itself has written. */
  wrote(bytes: Uint8Array): void {
    this.contents.set(this.file, bytes);
  }

  /** The stamps of all the files, as they are now. */
  stamp(): string {
    return [...this.stamps.keys()].map(stampOf).join();
  }

  /** Whether any file's contents changed. Polling stamps also sees renames, links and network drives. */
  changed(): boolean {
    for (const [path, stamp] of this.stamps) {
      const now = stampOf(path);
      if (now === stamp) continue;
      if (!this.isIntact(path)) return true;
      this.stamps.set(path, now);
    }
    return false;
  }

  isIntact(path = this.file): boolean {
    const known = this.contents.get(path);
    try {
      return known !== undefined && Buffer.compare(known, diskFiles.bytes(path)) === 0;
    } catch {
      return false;
    }
  }
}
