/** A plan as two files: `plan.json`, and `constants.bin` with its arrays of numbers, little-endian. */

import type { Plan } from "../ir/plan/plan.ts";
import { verifyPlan } from "../ir/plan/verify.ts";
import { roundUp } from "../support/collections.ts";
import { UsageError } from "../support/diagnostics/errors.ts";
import { checksum } from "../support/hash.ts";

const PLAN_FORMAT = 4;
export const FILES = { plan: "plan.json", constants: "constants.bin", wasm: "model.wasm", module: "model.js" } as const;

export interface StoredPlan {
  /** The backend that it was compiled for. */
  readonly backend: string;
  readonly plan: Plan;
}

/** The keys that the file spells otherwise than `Plan` does. Released files have them, so they stay. */
const STORED_KEYS = new Map([
  ["slots", "cells"],
  ["settingSlots", "knobs"],
  ["device", "site"],
]);
const PLAN_KEYS = new Map([...STORED_KEYS].map(([key, stored]) => [stored, key]));

/** Renames those keys in the plan, its `initial` and its operations. Deeper down, users' names can be keys. */
function renameKeys(plan: Plan, names: ReadonlyMap<string, string>): Plan {
  const rename = <T extends object>(object: T): T =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [names.get(key) ?? key, value])) as T;
  return rename({ ...plan, initial: rename(plan.initial), stages: plan.stages.map((ops) => ops.map(rename)) });
}

export function encodePlan({ backend, plan }: StoredPlan): { json: string; constants: Uint8Array } {
  const arrays: [offset: number, array: Int32Array | Float64Array][] = [];
  let size = 0;
  const text = JSON.stringify(renameKeys(plan, STORED_KEYS), (_, value: unknown) => {
    if (typeof value === "number" && !Number.isFinite(value)) return { $number: `${value}` };
    if (!(value instanceof Int32Array || value instanceof Float64Array)) return value;
    const offset = size;
    arrays.push([offset, value]);
    size += roundUp(value.byteLength, 8);
    return { $array: value instanceof Int32Array ? "int32" : "float64", offset, length: value.length };
  });
  const constants = new Uint8Array(size);
  for (const [offset, array] of arrays)
    constants.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), offset);
  const header = JSON.stringify({
    format: PLAN_FORMAT,
    backend,
    constants: { bytes: size, checksum: checksum(constants) },
  });
  return { json: `${header.slice(0, -1)},"plan":${text}}\n`, constants };
}

export function decodePlan(json: string, bytes: Uint8Array): StoredPlan {
  const constants = new Uint8Array(bytes);
  const revive = (_: string, value: Record<string, unknown> | null): unknown => {
    if (value?.$number !== undefined) return Number(value.$number);
    if (value?.$array === undefined) return value;
    const offset = Number(value.offset);
    const length = Number(value.length);
    return value.$array === "int32"
      ? new Int32Array(constants.buffer, offset, length)
      : new Float64Array(constants.buffer, offset, length);
  };
  try {
    const stored = JSON.parse(json) as { format: number; constants: { bytes: number; checksum: number } };
    if (stored.format > PLAN_FORMAT) {
      throw new UsageError(
        `the model has format ${stored.format}, and this nefc reads up to ${PLAN_FORMAT}`,
        "upgrade nefc",
      );
    }
    if (stored.constants.bytes !== constants.length || stored.constants.checksum !== checksum(constants)) {
      throw new Error(`${FILES.constants} does not match ${FILES.plan}`);
    }
    const { backend, plan: spelled } = JSON.parse(json, revive) as StoredPlan;
    const written = renameKeys(spelled, PLAN_KEYS);
    // Format 1 has no weights that change.
    const plan =
      stored.format === 1 ? { ...written, tables: [], settingSlots: [], learned: [], kept: [], watches: [] } : written;
    verifyPlan(plan);
    return { backend, plan };
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const reason = (error as Error).message.replace("internal error: ", "");
    throw new UsageError(`the compiled model is damaged: ${reason}`, "compile its spec again");
  }
}
