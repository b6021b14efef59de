import { LANE_GROUP } from "../../../ir/plan/plan.ts";
import {
  advance,
  type Code,
  element,
  i32,
  type Local,
  loopWhile,
  set,
  VECTOR,
  WORD,
} from "../../../support/wasm/code.ts";
import type { Locals } from "../../../support/wasm/module.ts";
import { PARTS } from "../layout/image.ts";
import type { Checksum } from "./checksum.ts";

/** What every operation's function is called with. */
export interface Call {
  readonly frame: Locals;
  /** This step, and the one before the block's first. */
  readonly step: Local;
  readonly after: Local;
  /** Which parts of the work to do, out of `PARTS`. */
  readonly from: Local;
  readonly to: Local;
  readonly thread: Local;
  /** Every value that is stored in a slot with an owner must join it. */
  readonly checksum: Checksum;
}

/** Runs `body` for each record of the call's parts. It must move the cursor past the record. */
export function eachRecord({ frame, from, to }: Call, cuts: number, body: (cursor: Local) => Code): Code {
  const [cursor, end] = frame.locals(2);
  return [
    set(cursor, i32.load(i32.mul(from, WORD), cuts)),
    set(end, i32.load(i32.mul(to, WORD), cuts)),
    loopWhile(i32.lt(cursor, end), body(cursor)),
  ];
}

/** Runs `body` for each record, with a local for each of its words. */
export function eachRecordOf(call: Call, cuts: number, words: number, body: (fields: Local[]) => Code): Code {
  const fields = call.frame.locals(words);
  return eachRecord(call, cuts, (cursor) => [
    fields.map((field, k) => set(field, i32.load(cursor, k * WORD))),
    advance(cursor, words * WORD),
    body(fields),
  ]);
}

/** Runs `body` with the byte offset of each vector in the call's parts of an array of `size` floats. */
export function eachVector({ frame, from, to }: Call, size: number, body: (offset: Local) => Code): Code {
  const vectors = Math.ceil(size / LANE_GROUP);
  // vectors · part / PARTS, without overflow.
  const edge = (part: Local): Code =>
    i32.mul(element(i32.div(i32.mul(part, vectors % PARTS), PARTS), part, Math.floor(vectors / PARTS)), VECTOR);
  return frame.for(edge(from), edge(to), VECTOR, body);
}
