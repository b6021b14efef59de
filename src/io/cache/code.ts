/**
 * Keeps V8's bytecode for nefc's own scripts. It is taken after they have run, so it has every function that was called.
 * A file is a CRC-32, a line of JSON that lists the uses that it has seen, and V8's data.
 */

import {
  closeSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";
import { cacheLimit, codeFiles, codeFolder } from "./folder.ts";

/** Room for a few releases and versions of Node. */
const MOST_BYTES = 32 * 2 ** 20;
/** A process that has run for longer may have dropped the bytecode that it used first. */
const FRESH_SECONDS = 2;
const CHECKSUM_BYTES = 4;

interface KeptCode {
  readonly uses: readonly string[];
  readonly data: Buffer;
}

/** No failure of the cache may stop a program, which can always compile its source. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** V8 starts its data with hashes of its version and its flags, and refuses data that has others. */
const engineTag = (): string => new Script("").createCachedData().toString("hex", 0, 16);

/** The cache's file for one script. */
class CodeFile {
  readonly engine = engineTag();
  readonly path: string;
  /** Seeds the checksum, so that only data made from this very copy of the script passes. V8 checks only its length. */
  private readonly stamp: number;

  constructor(folder: string, script: string) {
    const name = crc32([script, process.version, process.arch, this.engine].join("\n"));
    const { size, mtimeMs, ctimeMs } = statSync(script);
    this.path = join(folder, `${name.toString(16).padStart(8, "0")}.code`);
    this.stamp = crc32([script, size, mtimeMs, ctimeMs].join("\n"));
  }

  /** The data will run as code, so a file that another user could have written is ignored. */
  private isOwn(descriptor: number): boolean {
    const { uid, mode } = fstatSync(descriptor);
    return process.getuid === undefined || (uid === process.getuid() && (mode & 0o022) === 0);
  }

  read(): KeptCode | undefined {
    if (!lstatSync(this.path, { throwIfNoEntry: false })?.isFile()) return undefined;
    const descriptor = openSync(this.path, "r");
    try {
      if (!this.isOwn(descriptor)) return undefined;
      const bytes = readFileSync(descriptor);
      const body = bytes.subarray(CHECKSUM_BYTES);
      if (bytes.readUInt32LE() !== crc32(body, this.stamp)) return undefined;
      const end = body.indexOf("\n");
      return { uses: JSON.parse(body.toString("utf8", 0, end)), data: body.subarray(end + 1) };
    } finally {
      closeSync(descriptor);
    }
  }

  /** `make` is called only once the folder has proved writable. */
  write(make: () => KeptCode): void {
    const temporary = `${this.path}.${process.pid}.tmp`;
    mkdirSync(dirname(this.path), { recursive: true });
    const descriptor = openSync(temporary, "wx", 0o600);
    try {
      try {
        const { uses, data } = make();
        const bytes = Buffer.concat([Buffer.alloc(CHECKSUM_BYTES), Buffer.from(`${JSON.stringify(uses)}\n`), data]);
        bytes.writeUInt32LE(crc32(bytes.subarray(CHECKSUM_BYTES), this.stamp));
        writeFileSync(descriptor, bytes);
      } finally {
        closeSync(descriptor);
      }
      renameSync(temporary, this.path);
    } finally {
      rmSync(temporary, { force: true });
    }
  }
}

export class CodeCache {
  private readonly compiled: { file: CodeFile; script: Script; kept?: KeptCode }[] = [];

  private constructor(private readonly folder: string) {}

  /** The user's cache, unless it is off or has too little room to be of use. */
  static open(): CodeCache | undefined {
    return ifPossible(() => (cacheLimit() >= MOST_BYTES ? new CodeCache(codeFolder()) : undefined));
  }

  compile(source: string, filename: string): Script {
    const file = ifPossible(() => new CodeFile(this.folder, filename));
    const kept = ifPossible(() => file?.read());
    const script = new Script(source, { filename, cachedData: kept?.data });
    if (file) this.compiled.push({ file, script, kept: script.cachedDataRejected ? undefined : kept });
    return script;
  }

  /** Adds what has been compiled to each file that has not yet seen this use, such as a command. */
  keep(use: string): void {
    const behind = this.compiled.filter(({ kept }) => !kept?.uses.includes(use));
    if (behind.length === 0) return;
    const engine = engineTag();
    const seen = process.uptime() < FRESH_SECONDS ? [use] : [];
    for (const { file, script, kept } of behind) {
      if (file.engine !== engine) continue;
      const make = (): KeptCode => {
        const data = script.createCachedData();
        return {
          uses: [...(kept?.uses ?? []), ...seen],
          data: kept && kept.data.length > data.length ? kept.data : data,
        };
      };
      ifPossible(() => file.write(make));
    }
    ifPossible(() => this.dropOldest());
  }

  private dropOldest(): void {
    let bytes = 0;
    for (const file of codeFiles(this.folder).sort((a, b) => b.used - a.used)) {
      bytes += file.bytes;
      if (bytes > MOST_BYTES) rmSync(file.path, { force: true });
    }
  }
}
