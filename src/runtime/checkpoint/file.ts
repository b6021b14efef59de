/**
 * A checkpoint as bytes, little-endian: "NEFCCKPT"; the format, the checksum of all that follows it, and the length of a
 * JSON header, in 32 bits each; the header; and the values of its entries, one after the other.
 */

import { type Identity, SHAPING_PASSES } from "../../ir/model/identity.ts";
import { roundUp, total } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { checksum } from "../../support/hash.ts";
import type { Floats } from "../engine.ts";

const CHECKPOINT_FORMAT = 2;
const MAGIC = "NEFCCKPT";
const FORMAT_AT = 8;
const CHECKSUM_AT = 12;
const LENGTH_AT = 16;
const HEADER_AT = 20;

export interface StateEntry {
  readonly key: string;
  /** For a synapse, the elements of its target that the values are for. A delay has a row of them for each of its steps. */
  readonly rows?: readonly number[];
  readonly values: Floats;
}

export interface Checkpoint {
  readonly identity: Identity;
  readonly steps: number;
  /** With the step, this is all the state that the random streams have. */
  readonly trial: number;
  /** The inputs that a program has fixed with `setInput`, and the settings that it has changed. */
  readonly held: readonly (readonly [string, readonly number[]])[];
  readonly settings: readonly (readonly [string, readonly number[]])[];
  /** What each module's `save` gave, by its node. */
  readonly modules: readonly (readonly [string, unknown])[];
  readonly entries: readonly StateEntry[];
}

type StoredHeader = Omit<Checkpoint, "entries"> & {
  readonly entries: readonly (Omit<StateEntry, "values"> & { length: number; bytes: number })[];
};

export function encodeCheckpoint({ entries, ...rest }: Checkpoint): Uint8Array {
  const header: StoredHeader = {
    ...rest,
    entries: entries.map(({ key, rows, values }) => ({
      key,
      rows,
      length: values.length,
      bytes: values.BYTES_PER_ELEMENT,
    })),
  };
  const text = new TextEncoder().encode(JSON.stringify(header));
  let at = roundUp(HEADER_AT + text.length, 8);
  const bytes = new Uint8Array(at + total(entries, ({ values }) => roundUp(values.byteLength, 8)));
  bytes.set(new TextEncoder().encode(MAGIC));
  bytes.set(text, HEADER_AT);
  for (const { values } of entries) {
    bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), at);
    at += roundUp(values.byteLength, 8);
  }
  const view = new DataView(bytes.buffer);
  view.setUint32(FORMAT_AT, CHECKPOINT_FORMAT, true);
  view.setUint32(LENGTH_AT, text.length, true);
  view.setUint32(CHECKSUM_AT, checksum(bytes.subarray(LENGTH_AT)), true);
  return bytes;
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const isNumbers = (value: unknown): boolean => Array.isArray(value) && value.every(Number.isFinite);
const isPairs = (value: unknown, isValid: (second: unknown) => boolean): boolean =>
  Array.isArray(value) && value.every((pair) => Array.isArray(pair) && typeof pair[0] === "string" && isValid(pair[1]));

function isValidHeader({ steps, trial, held, settings, modules, identity, entries }: StoredHeader): boolean {
  return (
    isCount(steps) &&
    isCount(trial) &&
    isPairs(held, isNumbers) &&
    isPairs(settings, isNumbers) &&
    isPairs(modules, () => true) &&
    isPairs(
      identity.parts,
      (traits) =>
        traits instanceof Object && Object.values(traits).every((each) => typeof each !== "object" || isNumbers(each)),
    ) &&
    identity.passesOff.every((name) => SHAPING_PASSES.includes(name)) &&
    entries.every(
      ({ key, rows = [], length, bytes }) =>
        typeof key === "string" && isNumbers(rows) && isCount(length) && (bytes === 4 || bytes === 8),
    )
  );
}

const damagedCheckpoint = (reason: string): UsageError =>
  new UsageError(`the checkpoint is damaged: ${reason}`, "use another copy of it, or run the model from the start");

export function decodeCheckpoint(given: Uint8Array): Checkpoint {
  const bytes = new Uint8Array(given);
  if (new TextDecoder().decode(bytes.subarray(0, MAGIC.length)) !== MAGIC)
    throw new UsageError("this is not a checkpoint", "give a file that nefc run --save wrote");
  if (bytes.length < HEADER_AT || bytes.length % 8 !== 0) throw damagedCheckpoint("it is cut short");
  const word = (at: number): number => new DataView(bytes.buffer).getUint32(at, true);
  if (word(FORMAT_AT) < 1 || word(FORMAT_AT) > CHECKPOINT_FORMAT)
    throw new UsageError(
      `the checkpoint has format ${word(FORMAT_AT)}, and this nefc reads formats 1 to ${CHECKPOINT_FORMAT}`,
      "upgrade nefc",
    );
  if (word(CHECKSUM_AT) !== checksum(bytes.subarray(LENGTH_AT)))
    throw damagedCheckpoint("its checksum is wrong, so it was changed or cut short");
  try {
    const end = HEADER_AT + word(LENGTH_AT);
    const header: StoredHeader = JSON.parse(new TextDecoder().decode(bytes.subarray(HEADER_AT, end)));
    if (!isValidHeader(header)) throw new TypeError();
    let at = roundUp(end, 8);
    const entries = header.entries.map(({ key, rows, length, bytes: width }) => {
      const values = new (width === 4 ? Float32Array : Float64Array)(bytes.buffer, at, length);
      at += roundUp(values.byteLength, 8);
      return { key, rows, values };
    });
    return { ...header, entries };
  } catch {
    throw damagedCheckpoint("its list of contents cannot be read");
  }
}
