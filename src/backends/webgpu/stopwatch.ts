/** Times dispatches with the device's own clock. */

import type { Profile } from "../../runtime/profile.ts";
import { groupBy, total } from "../../support/collections.ts";
import { type Link, type Span, USAGE } from "./link.ts";

/** WebGPU's limit for a query set. Dispatches beyond it count as the mean of the timed ones. */
const QUERIES = 4096;

export class Stopwatch {
  private readonly querySet: GPUQuerySet;
  private readonly buffer: GPUBuffer;
  private labels: string[] = [];
  private calls = new Map<string, number>();

  constructor(
    private readonly link: Link,
    private readonly profile: Profile,
  ) {
    this.querySet = link.device.createQuerySet({ type: "timestamp", count: QUERIES });
    this.buffer = link.buffer(2 * QUERIES, USAGE.queries | USAGE.copyFrom);
  }

  /** The compute pass for one dispatch of this kernel. */
  dispatches(label: string): GPUComputePassEncoder {
    this.calls.set(label, (this.calls.get(label) ?? 0) + 1);
    this.link.commands();
    if (2 * this.labels.length === QUERIES) return this.link.dispatches();
    const end = 2 * this.labels.push(label) - 1;
    return this.link.dispatches({
      querySet: this.querySet,
      beginningOfPassWriteIndex: end - 1,
      endOfPassWriteIndex: end,
    });
  }

  /** Fetches the spans, and in the same trip the times so far. */
  async fetch(spans: readonly Span[]): Promise<Float32Array[]> {
    const { labels, calls, buffer } = this;
    [this.labels, this.calls] = [[], new Map()];
    if (labels.length > 0) this.link.commands().resolveQuerySet(this.querySet, 0, 2 * labels.length, buffer, 0);
    const [words, ...rest] = await this.link.fetch([{ buffer, at: 0, words: 4 * labels.length }, ...spans]);
    const nanoseconds = new BigInt64Array(words.slice().buffer);
    for (const [label, timed] of groupBy(labels.keys(), (k) => labels[k])) {
      const mean = total(timed, (k) => Number(nanoseconds[2 * k + 1] - nanoseconds[2 * k])) / timed.length;
      const count = calls.get(label) as number;
      this.profile.add("kernel", label, (count * mean) / 1e9, count);
    }
    return rest;
  }
}
