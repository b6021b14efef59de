/** One device's partition of a plan, in its buffers. */

import type { ProbeOp } from "../../ir/plan/plan.ts";
import { firstValues, type StateStore, storeSize } from "../../runtime/checkpoint/stores.ts";
import { type Floats, samplesIn } from "../../runtime/engine.ts";
import type { Profile } from "../../runtime/profile.ts";
import { mapValues } from "../../support/collections.ts";
import { RunError } from "../../support/diagnostics/errors.ts";
import { ON_THE_CPU } from "./adapters.ts";
import { Dispatcher } from "./dispatcher.ts";
import { constantsOf, constantWords } from "./layout/jobs.ts";
import type { DeviceLayout } from "./layout/layout.ts";
import { AREAS, type Region } from "./layout/memory.ts";
import { continuing } from "./layout/sequence.ts";
import { type Link, type Span, USAGE } from "./link.ts";
import { Stopwatch } from "./stopwatch.ts";

/** Where the fields of the shader's `Watch` begin, in words. The faults come first. */
const WATCH = { after: 4, next: 5, end: 6, bits: 7 };
const NEVER = 0xffffffff;
const COMPUTE_STAGE = 4;

/** The first value that was not finite, with its step and slot. */
export interface Fault {
  readonly step: number;
  readonly slot: number;
  readonly value: number;
}

function watchOf({ plan, memory }: DeviceLayout): Uint32Array {
  const words = new Uint32Array(WATCH.bits + Math.ceil(memory.slots / 32));
  for (const [slot, owner] of plan.owners.entries())
    if (owner >= 0) words[WATCH.bits + (slot >> 5)] |= 1 << (slot & 31);
  return words;
}

function unpack({ from, width, stride }: Region, words: Float32Array, into: Floats): void {
  if (width === stride) into.set(words, from);
  else
    for (let row = 0; row * width < words.length; row++)
      into.set(words.subarray(row * width, (row + 1) * width), from + row * stride);
}

/** The position of the first value that is not finite, or -1. A plain loop is faster than `findIndex`. */
function firstNonFinite(values: Float32Array): number {
  for (let k = 0; k < values.length; k++) if (!Number.isFinite(values[k])) return k;
  return -1;
}

/** Each method returns at once, and its work on the device follows that of the calls before it. */
export class Device {
  private readonly slots: GPUBuffer;
  private readonly watch: GPUBuffer;
  private readonly pages: Record<string, GPUBuffer[]>;
  private readonly stopwatch?: Stopwatch;
  private dispatcher!: Dispatcher;

  private constructor(
    readonly layout: DeviceLayout,
    private readonly link: Link,
    private readonly name: string,
    private readonly profile?: Profile,
  ) {
    const storage = (words: number): GPUBuffer => link.buffer(words, USAGE.storage | USAGE.copyFrom | USAGE.copyTo);
    const watch = watchOf(layout);
    this.slots = storage(layout.memory.slots);
    this.watch = storage(watch.length);
    this.pages = mapValues(layout.memory.pages, (sizes) => sizes.map(storage));
    this.stopwatch = profile && new Stopwatch(link, profile);
    link.write(this.watch, 0, watch);
  }

  /** @param shader Its name and its text. */
  static async load(
    layout: DeviceLayout,
    link: Link,
    shader: readonly [string, string],
    name: string,
    profile?: Profile,
  ): Promise<Device> {
    const device = new Device(layout, link, name, profile);
    await link.check();
    await device.bind(...shader);
    await link.check();
    return device;
  }

  private async bind(file: string, code: string): Promise<void> {
    const { link, layout } = this;
    const types = ["read-only-storage", "storage", "storage", "storage", "storage"] as const;
    const group = link.device.createBindGroupLayout({
      entries: types.map((type, binding) => ({
        binding,
        visibility: COMPUTE_STAGE,
        buffer: { type },
      })),
    });
    const pipeline = await link.pipeline(file, code, link.device.createPipelineLayout({ bindGroupLayouts: [group] }));
    const continues = continuing(layout.launches);
    const bindings = layout.bindGroups.map((table) => {
      const constants = link.buffer(constantWords(table), USAGE.storage | USAGE.copyTo);
      link.write(constants, 0, constantsOf(table, layout.kernels, continues));
      const pages = AREAS.map((area) => this.pages[area][table.pages[area] ?? 0]);
      const buffers = [constants, this.slots, this.watch, ...pages];
      return link.device.createBindGroup({
        layout: group,
        entries: buffers.map((buffer, binding) => ({ binding, resource: { buffer } })),
      });
    });
    this.dispatcher = new Dispatcher(layout, link, {
      pipeline,
      bindings,
      timed: Boolean(this.stopwatch),
      passFor: (label) => this.stopwatch?.dispatches(`${this.name}: ${label}`) ?? link.dispatches(),
      stopAt: (job) => link.write(this.watch, WATCH.end, Uint32Array.of(job)),
    });
  }

  /** The caller may change the values as soon as this returns. */
  private upload(regions: readonly Region[], values: Floats, rows?: number): void {
    for (const region of regions) {
      const { area, page, at, from, width, stride } = region;
      const length = (rows ?? region.rows) * width;
      // Rows with no padding need no copy, unless they lie in memory that threads share.
      const isPacked = width === stride && values instanceof Float32Array && values.buffer instanceof ArrayBuffer;
      const words = isPacked ? values.subarray(from, from + length) : new Float32Array(length);
      for (let row = 0; !isPacked && row * width < length; row++)
        words.set(values.subarray(from + row * stride, from + row * stride + width), row * width);
      this.put(this.pages[area][page], at, words);
    }
  }

  /** Writes at once if no work is waiting, and otherwise keeps a copy until its turn. */
  private put(buffer: GPUBuffer, at: number, words: Float32Array | Uint32Array): void {
    if (this.link.isFree) this.link.write(buffer, at, words);
    else {
      const copy = words.slice();
      void this.link.inTurn(() => this.link.write(buffer, at, copy));
    }
  }

  private spanOf({ area, page, at, width }: Region, rows: number): Span {
    return { buffer: this.pages[area][page], at, words: rows * width };
  }

  /** Submits the block's work up to the end of one phase of the step in this row. */
  private runTo(row: number, phase: number): void {
    void this.link.inTurn(() => this.dispatcher.runTo(row, phase));
  }

  /** The next task does not wait for the values to arrive. */
  private async fetch(spans: readonly Span[], through: Link | Stopwatch = this.link): Promise<Float32Array[]> {
    const { arriving } = await this.link.inTurn(() => ({ arriving: through.fetch(spans) }));
    return arriving;
  }

  private async download(what: string, spans: readonly Span[]): Promise<Float32Array[]> {
    const started = performance.now();
    const results = await this.fetch(spans, this.stopwatch);
    this.profile?.transfer(`${this.name}: ${what}, with the wait for its kernels`, started);
    return results;
  }

  /** Starts a block, with a row of inputs for each of its steps. */
  begin(after: number, steps: number, inputs: Floats): void {
    const started = performance.now();
    this.put(this.watch, WATCH.after, Uint32Array.of(after, 0, 0));
    this.upload(this.layout.inputs, inputs, steps);
    void this.link.inTurn(() => this.dispatcher.rewind());
    this.profile?.transfer(`${this.name}: inputs up`, started);
  }

  /** Runs up to an exchange, and puts what the device sends there into the host's slots. */
  async send(row: number, exchange: number, hostSlots: Floats): Promise<void> {
    const { slots, regions } = this.layout.sent[exchange];
    if (slots.length === 0) return;
    this.runTo(row, exchange);
    const spans = regions.map((region) => this.spanOf(region, 1));
    const parts = await this.download("crossing values down", spans);
    for (const [k, { from }] of regions.entries())
      for (const [at, value] of parts[k].entries()) hostSlots[slots[from + at]] = value;
  }

  receive(row: number, exchange: number, hostSlots: Floats): void {
    const { slots, regions } = this.layout.received[exchange];
    const started = performance.now();
    if (slots.length === 0) return;
    // Submit the earlier work first, or this upload would overwrite values that the step before has yet to read.
    this.runTo(row, exchange);
    const values = Float32Array.from(slots, (slot) => hostSlots[slot]);
    this.upload(regions, values);
    this.profile?.transfer(`${this.name}: crossing values up`, started);
  }

  /** Submits the block's first `steps`. Gives a function that copies out their samples and returns their first fault. */
  async finish(after: number, steps: number): Promise<(recordings: ReadonlyMap<ProbeOp, Floats>) => Fault | undefined> {
    this.runTo(steps - 1, this.layout.phases.length - 1);
    const recorded = [...this.layout.samples].flatMap(([op, regions]) => regions.map((region) => ({ op, region })));
    const spans = recorded.map(({ op, region }) => this.spanOf(region, samplesIn(after, steps, op.every)));
    const [watched, ...parts] = await this.download("samples down", [
      { buffer: this.watch, at: 0, words: WATCH.bits },
      ...spans,
    ]);
    const watch = new Uint32Array(watched.buffer, watched.byteOffset, WATCH.bits);
    // Some drivers end a long loop early, and say nothing.
    if (watch[WATCH.next] !== watch[WATCH.end]) throw new RunError("the GPU left some of its work undone", ON_THE_CPU);
    return (recordings) => {
      const parity = Number(watch[1] < watch[0]);
      const [step, code] = [watch[parity], watch[2 + parity]];
      const value = code & 1 ? Number.NaN : Number.POSITIVE_INFINITY;
      let fault = step === NEVER ? undefined : { step, slot: code >>> 1, value };
      for (const [k, { op, region }] of recorded.entries()) {
        unpack(region, parts[k], recordings.get(op) as Floats);
        // A shader compiler may assume that values are finite and drop the check, so check the samples here too.
        const at = fault || op.table !== undefined ? -1 : firstNonFinite(parts[k]);
        if (at < 0) continue;
        const sample = Math.floor(after / op.every) + Math.floor(at / region.width) + 1;
        fault = { step: sample * op.every, slot: op.address + region.from + (at % region.width), value: parts[k][at] };
      }
      return fault;
    };
  }

  /** Where a table, a state or a ring lies, if it is on this device. */
  regionsOf(store: Exclude<StateStore, { kind: "slots" }>): readonly Region[] | undefined {
    return store.kind === "table"
      ? this.layout.tables.get(store.index)
      : this.layout.states.get(store.op)?.[store.index];
  }

  write(store: StateStore, values: Float64Array): void {
    if (store.kind === "slots") this.put(this.slots, store.address, Float32Array.from(values));
    else this.upload(this.regionsOf(store) ?? [], values);
  }

  async read(store: StateStore): Promise<Floats> {
    if (store.kind === "slots")
      return (await this.fetch([{ buffer: this.slots, at: store.address, words: store.size }]))[0];
    const regions = this.regionsOf(store) ?? [];
    const values = new Float32Array(storeSize(this.layout.plan, store));
    const parts = await this.fetch(regions.map((region) => this.spanOf(region, region.rows)));
    for (const [k, region] of regions.entries()) unpack(region, parts[k], values);
    return values;
  }

  reset(trial: number): void {
    this.put(this.watch, 0, new Uint32Array(WATCH.after).fill(NEVER));
    for (const [store, values] of firstValues(this.layout.plan, trial)) this.write(store, values);
  }

  close(): void {
    this.link.close();
  }
}
