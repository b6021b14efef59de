/** The records of the three products. Each starts with a header of 32-bit words. */

import { range } from "../../../ir/matrix.ts";
import { type DenseOp, type DiagonalOp, type Plan, ROW_GROUP, type SparseOp } from "../../../ir/plan/plan.ts";
import { WORD } from "../../../support/wasm/code.ts";
import { type Image, type Records, slotAddress } from "./image.ts";

/** Rows are sorted by length within windows of this many, so that the processor can predict where each ends. */
const WINDOW = 512;

/** A row: its target, the bytes of its entries, and a source and a weight for each entry. */
export function sparseRecords({ targets, starts, sources, weights }: SparseOp): Records {
  const entries = (row: number): number => starts[row + 1] - starts[row];
  const order = range(targets.length).sort(
    (a, b) => Math.floor(a / WINDOW) - Math.floor(b / WINDOW) || entries(a) - entries(b),
  );
  return {
    count: order.length,
    words: (k) => 2 + 2 * entries(order[k]),
    write({ i32, f32 }, k, at) {
      const row = order[k];
      i32[at] = slotAddress(targets[row]);
      i32[at + 1] = 2 * WORD * entries(row);
      for (let entry = starts[row], to = at + 2; entry < starts[row + 1]; entry++, to += 2) {
        i32[to] = slotAddress(sources[entry]);
        f32[to + 1] = weights[entry];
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

/** With fewer columns, a product is too cheap to be worth checking whether its source has changed. */
const LEAST_COMPARED_COLUMNS = 64;

/** Whether the host gives all of a block's source. Such values, like an image, often stay the same for many steps. */
function isFromHost({ source, columns }: DenseOp["blocks"][number], { stages }: Plan): boolean {
  const within = (first: number, size: number): boolean => source >= first && source + columns <= first + size;
  return stages.some((ops) =>
    ops.some((op) =>
      op.kind === "input" ? within(op.address, op.size) : op.kind === "host" && within(op.output, op.outputs),
    ),
  );
}

/**
 * A group of rows: its target, where its source starts and ends, and the address of a copy of its last source or 0;
 * then its weights, column by column. A reset zeroes both the copy and the target, which is then its product.
 */
export function denseRecords({ blocks }: DenseOp, plan: Plan, image: Image): Records {
  const tiles = blocks.flatMap((block) => {
    const compared = block.columns >= LEAST_COMPARED_COLUMNS && isFromHost(block, plan);
    return range(Math.ceil(block.rows / ROW_GROUP)).map((k) => ({
      block,
      from: k * ROW_GROUP,
      copy: compared ? image.zeroed(block.columns) : 0,
    }));
  });
  return {
    count: tiles.length,
    words: (k) => HEADER_WORDS + ROW_GROUP * tiles[k].block.columns,
    write({ i32, f32 }, k, at) {
      const { block, from, copy } = tiles[k];
      const { target, source, rows, columns, weights } = block;
      i32.set([...[target + from, source, source + columns].map(slotAddress), copy], at);
      for (let row = from; row < Math.min(rows, from + ROW_GROUP); row++) {
        const to = at + HEADER_WORDS + row - from;
        for (let column = 0; column < columns; column++) f32[to + column * ROW_GROUP] = weights[row * columns + column];
      }
    },
  };
}
