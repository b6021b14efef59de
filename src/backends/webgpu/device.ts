/** One device's partition of a plan, in its buffers. */

import type { ProbeOp } from "../../ir/plan/plan.ts";
import { firstValues, type StateStore, storeSize } from "../../runtime/checkpoint/stores.ts";
import { type Floats, samplesIn } from "../../runtime/engine.ts";
import type { Profile } from "../../runtime/profile.ts";
import { mapValues } from "../../support/collections.ts";
import { WORD } from "../../support/wasm/code.ts";
import { constantsOf } from "./layout/jobs.ts";
import type { DeviceLayout, GpuStage } from "./layout/layout.ts";
import { AREAS, type Region } from "./layout/memory.ts";
import { type Link, type Span, USAGE } from "./link.ts";
import { Stopwatch } from "./stopwatch.ts";

/** The distance between the clocks of two steps: the alignment of a uniform binding. */
const CLOCK_WORDS = 64;
const NEVER = 0xffffffff;
const COMPUTE_STAGE = 4;

/** The first value that was not finite, with its step and slot. */
export interface Fault {
  readonly step: number;
  readonly slot: number;
  readonly value: number;
}

interface Launch {
  readonly label: string;
  readonly pipeline: GPUComputePipeline;
  readonly bindings: GPUBindGroup;
  readonly workgroups: number;
}

function watchOf({ plan, memory }: DeviceLayout): Uint32Array {
  const words = new Uint32Array(2 + Math.ceil(memory.slots / 32));
  for (const [slot, owner] of plan.owners.entries()) if (owner >= 0) words[2 + (slot >> 5)] |= 1 << (slot & 31);
  return words;
}

function unpack({ from, width, stride }: Region, words: Float32Array, into: Floats): void {
  for (let row = 0; row * width < words.length; row++)
    into.set(words.subarray(row * width, (row + 1) * width), from + row * stride);
}

export class Device {
  private readonly clock: GPUBuffer;
  private readonly slots: GPUBuffer;
  private readonly watch: GPUBuffer;
  private readonly pages: Record<string, GPUBuffer[]>;
  private readonly stopwatch?: Stopwatch;
  private phases: Launch[][] = [];
  /** How many phases of the present block have been queued. */
  private queued = 0;

  private constructor(
    readonly layout: DeviceLayout,
    private readonly link: Link,
    private readonly name: string,
    private readonly profile?: Profile,
  ) {
    const storage = (words: number): GPUBuffer => link.buffer(words, USAGE.storage | USAGE.copyFrom | USAGE.copyTo);
    const watch = watchOf(layout);
    this.clock = link.buffer(layout.block * CLOCK_WORDS, USAGE.uniform | USAGE.copyTo);
    this.slots = storage(layout.memory.slots);
    this.watch = storage(watch.length);
    this.pages = mapValues(layout.memory.pages, (sizes) => sizes.map(storage));
    this.stopwatch = profile && new Stopwatch(link, profile);
    link.write(this.watch, 0, watch);
  }

  /** @param shaders The name and the text of each stage's shader. */
  static async load(
    layout: DeviceLayout,
    link: Link,
    shaders: readonly (readonly [string, string])[],
    name: string,
    profile?: Profile,
  ): Promise<Device> {
    const device = new Device(layout, link, name, profile);
    await link.check();
    await device.bind(shaders);
    await link.check();
    return device;
  }

  private async bind(shaders: readonly (readonly [string, string])[]): Promise<void> {
    const { link, layout } = this;
    const types = [
      "uniform",
      "read-only-storage",
      "storage",
      "storage",
      "storage",
      "read-only-storage",
      "storage",
    ] as const;
    const group = link.device.createBindGroupLayout({
      entries: types.map((type, binding) => ({
        binding,
        visibility: COMPUTE_STAGE,
        buffer: { type, hasDynamicOffset: type === "uniform" },
      })),
    });
    const shared = link.device.createPipelineLayout({ bindGroupLayouts: [group] });
    const pipelines = await Promise.all(shaders.map(([name, code]) => link.pipeline(name, code, shared)));
    const launches = ({ kernels, dispatches }: GpuStage, pipeline: GPUComputePipeline): Launch[] =>
      dispatches.map((dispatch) => {
        const constants = link.buffer(dispatch.words, USAGE.storage | USAGE.copyTo);
        link.write(constants, 0, constantsOf(dispatch));
        const pages = AREAS.map((area) => this.pages[area][dispatch.pages[area] ?? 0]);
        const buffers = [constants, this.slots, this.watch, ...pages];
        const resources = [{ buffer: this.clock, size: 2 * WORD }, ...buffers.map((buffer) => ({ buffer }))];
        const bindings = link.device.createBindGroup({
          layout: group,
          entries: resources.map((resource, binding) => ({ binding, resource })),
        });
        const label = `${this.name}: ${kernels[dispatch.jobs[0].kernel].label}`;
        return { label, pipeline, bindings, workgroups: dispatch.jobs.length };
      });
    let next = 0;
    this.phases = layout.phases.map((stages) => stages.flatMap((stage) => launches(stage, pipelines[next++])));
  }

  private upload(regions: readonly Region[], values: Floats, rows?: number): void {
    for (const region of regions) {
      const { area, page, at, from, width, stride } = region;
      const words = new Float32Array((rows ?? region.rows) * width);
      for (let row = 0; row * width < words.length; row++)
        words.set(values.subarray(from + row * stride, from + row * stride + width), row * width);
      this.link.write(this.pages[area][page], at, words);
    }
  }

  private spanOf({ area, page, at, width }: Region, rows: number): Span {
    return { buffer: this.pages[area][page], at, words: rows * width };
  }

  private async download(what: string, spans: readonly Span[]): Promise<Float32Array[]> {
    const started = performance.now();
    const results = await (this.stopwatch ?? this.link).fetch(spans);
    this.profile?.transfer(`${this.name}: ${what}, with the wait for its kernels`, started);
    return results;
  }

  /** Starts a block, with a row of inputs for each of its steps. */
  begin(after: number, steps: number, inputs: Floats): void {
    const started = performance.now();
    const clocks = new Uint32Array(steps * CLOCK_WORDS);
    for (let row = 0; row < steps; row++) clocks.set([after + row + 1, row], row * CLOCK_WORDS);
    this.link.write(this.clock, 0, clocks);
    this.upload(this.layout.inputs, inputs, steps);
    this.queued = 0;
    this.profile?.transfer(`${this.name}: inputs up`, started);
  }

  /** Queues the block's work up to the end of one phase of the step in this row. */
  private queue(row: number, phase: number): void {
    for (const end = row * this.phases.length + phase; this.queued <= end; this.queued++) {
      const clock = [Math.floor(this.queued / this.phases.length) * CLOCK_WORDS * WORD];
      for (const { label, pipeline, bindings, workgroups } of this.phases[this.queued % this.phases.length]) {
        const pass = this.stopwatch?.dispatches(label) ?? this.link.dispatches();
        pass.setPipeline(pipeline);
        pass.setBindGroup(0, bindings, clock);
        pass.dispatchWorkgroups(workgroups);
      }
    }
  }

  /** Runs up to an exchange, and puts what the device sends there into the host's slots. */
  async send(row: number, exchange: number, hostSlots: Floats): Promise<void> {
    const { slots, regions } = this.layout.sent[exchange];
    if (slots.length === 0) return;
    this.queue(row, exchange);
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
    this.queue(row, exchange);
    this.link.submit();
    const values = Float32Array.from(slots, (slot) => hostSlots[slot]);
    this.upload(regions, values);
    this.profile?.transfer(`${this.name}: crossing values up`, started);
  }

  /** Submits the block's first `steps`. Gives a function that copies out their samples and returns their first fault. */
  async finish(after: number, steps: number): Promise<(recordings: ReadonlyMap<ProbeOp, Floats>) => Fault | undefined> {
    this.queue(steps - 1, this.phases.length - 1);
    const recorded = [...this.layout.samples].flatMap(([op, regions]) => regions.map((region) => ({ op, region })));
    const spans = recorded.map(({ op, region }) => this.spanOf(region, samplesIn(after, steps, op.every)));
    const [watched, ...parts] = await this.download("samples down", [
      { buffer: this.watch, at: 0, words: 2 },
      ...spans,
    ]);
    return (recordings) => {
      const [step, code] = new Uint32Array(watched.buffer, watched.byteOffset, 2);
      const value = code & 1 ? Number.NaN : Number.POSITIVE_INFINITY;
      let fault = step === NEVER ? undefined : { step, slot: code >>> 1, value };
      for (const [k, { op, region }] of recorded.entries()) {
        unpack(region, parts[k], recordings.get(op) as Floats);
        // A shader compiler may assume that values are finite and drop the check, so check the samples here too.
        const at = fault || op.table !== undefined ? -1 : parts[k].findIndex((value) => !Number.isFinite(value));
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
    if (store.kind === "slots") this.link.write(this.slots, store.address, Float32Array.from(values));
    else this.upload(this.regionsOf(store) ?? [], values);
  }

  async read(store: StateStore): Promise<Floats> {
    if (store.kind === "slots")
      return (await this.link.fetch([{ buffer: this.slots, at: store.address, words: store.size }]))[0];
    const regions = this.regionsOf(store) ?? [];
    const values = new Float32Array(storeSize(this.layout.plan, store));
    const parts = await this.link.fetch(regions.map((region) => this.spanOf(region, region.rows)));
    for (const [k, region] of regions.entries()) unpack(region, parts[k], values);
    return values;
  }

  reset(trial: number): void {
    this.link.submit();
    this.link.write(this.watch, 0, Uint32Array.of(NEVER, NEVER));
    for (const [store, values] of firstValues(this.layout.plan, trial)) this.write(store, values);
  }

  close(): void {
    this.link.close();
  }
}
