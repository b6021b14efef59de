/** The records of the three products. Each starts with a header of 32-bit words. */

import { range, startsOf } from "../../../ir/matrix.ts";
import { type DenseOp, type DiagonalOp, ROW_GROUP, type SparseOp } from "../../../ir/plan/plan.ts";
import { roundUp } from "../../../support/collections.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { type Image, type Records, slotAddress } from "./image.ts";

/** Rows are sorted by length within windows of this many, which keeps their targets close together. */
const WINDOW = 512;
/** A batch ends once it has this many entries, so that threads can share the batches evenly. */
const BATCH_ENTRIES = 128;

/**
 * A batch of rows of one length: its own bytes after this header, and the entries in a row. Then for each row its
 * target, and a source and a weight for each entry.
 */
export function sparseRecords({ targets, starts, sources, weights }: SparseOp): Records {
  const batches: { entries: number; rows: number[] }[] = [];
  const open = new Map<number, number[]>();
  for (let row = 0; row < targets.length; row++) {
    if (row % WINDOW === 0) open.clear();
    const entries = starts[row + 1] - starts[row];
    const rows = open.get(entries);
    if (rows && rows.length * entries < BATCH_ENTRIES) rows.push(row);
    else open.set(entries, batches[batches.push({ entries, rows: [row] }) - 1].rows);
  }
  const words = (k: number): number => 2 + batches[k].rows.length * (1 + 2 * batches[k].entries);
  return {
    count: batches.length,
    words,
    write({ i32, f32 }, k, at) {
      let to = at;
      i32[to++] = (words(k) - 2) * WORD;
      i32[to++] = batches[k].entries;
      for (const row of batches[k].rows) {
        i32[to++] = slotAddress(targets[row]);
        for (let entry = starts[row]; entry < starts[row + 1]; entry++) {
          i32[to++] = slotAddress(sources[entry]);
          f32[to++] = weights[entry];
        }
      }
    },
  };
}

const LONGEST_PIECE = 1024;
/** Headers of this size keep the weights after them aligned. */
export const HEADER_WORDS = 4;

/** A piece of a run: its target, bytes and number of terms; then for each term a source, a stride and the weights. */
export function diagonalRecords({ runs }: DiagonalOp): Records {
  const pieces = runs.flatMap((run) =>
    range(Math.ceil(run.length / LONGEST_PIECE)).map((k) => {
      const from = k * LONGEST_PIECE;
      return { run, from, length: Math.min(LONGEST_PIECE, run.length - from) };
    }),
  );
  return {
    count: pieces.length,
    words: (k) => HEADER_WORDS + pieces[k].run.terms.length * (HEADER_WORDS + pieces[k].length),
    write({ i32, f32 }, k, at) {
      const { run, from, length } = pieces[k];
      i32.set([slotAddress(run.target + from), length * WORD, run.terms.length], at);
      run.terms.forEach(({ source, stride, weights }, term) => {
        const to = at + HEADER_WORDS + term * (HEADER_WORDS + length);
        i32.set([slotAddress(source + from * stride), stride], to);
        f32.set(weights.subarray(from, from + length), to + HEADER_WORDS);
      });
    },
  };
}

/** A smaller product is too cheap to be worth checking whether its source has changed. */
const LEAST_COMPARED = { columns: 16, entries: 2048 };

/** A source that is compared with a copy in each step, to set a flag. All four are addresses. */
export type Comparison = readonly [start: number, end: number, copy: number, flag: number];

/**
 * A group of rows: its target, where its source starts and ends, and a flag that says whether to multiply; then its
 * weights, column by column. A source such as an image, or the output of silent neurons, stays the same for many steps.
 * A reset zeroes both its copy and the target, which is then its product.
 */
export function denseRecords({ blocks }: DenseOp, image: Image, comparisons: Comparison[]): Records {
  const always = image.constant(1, ({ i32 }, at) => i32.fill(1, at, at + 1));
  const tiles = blocks.flatMap((block) => {
    const { source, rows, columns } = block;
    const compared = columns >= LEAST_COMPARED.columns && roundUp(rows, ROW_GROUP) * columns >= LEAST_COMPARED.entries;
    const flag = compared ? image.zeroed(1) : always;
    if (compared) comparisons.push([slotAddress(source), slotAddress(source + columns), image.zeroed(columns), flag]);
    return startsOf(rows, ROW_GROUP).map((from) => ({ block, from, flag }));
  });
  return {
    count: tiles.length,
    words: (k) => HEADER_WORDS + ROW_GROUP * tiles[k].block.columns,
    write({ i32, f32 }, k, at) {
      const { block, from, flag } = tiles[k];
      const { target, source, rows, columns, weights } = block;
      i32.set([...[target + from, source, source + columns].map(slotAddress), flag], at);
      for (let row = from; row < Math.min(rows, from + ROW_GROUP); row++) {
        const to = at + HEADER_WORDS + row - from;
        for (let column = 0; column < columns; column++) f32[to + column * ROW_GROUP] = weights[row * columns + column];
      }
    },
  };
}

export const comparisonRecords = (comparisons: readonly Comparison[]): Records => ({
  count: comparisons.length,
  words: () => 4,
  weight: (k) => comparisons[k][1] - comparisons[k][0],
  write: ({ i32 }, k, at) => i32.set(comparisons[k], at),
});
