/** Encodes the jobs of a block as dispatches, and cuts them into submissions. A cut may fall between any two jobs. */

import { total } from "../../support/collections.ts";
import type { DeviceLayout } from "./layout/layout.ts";
import type { Link } from "./link.ts";
import { Pacer } from "./pacer.ts";

/** The work of starting a job, and a dispatch, in the unit of a kernel's cost. */
const OVERHEAD = { job: 100, dispatch: 1000 };

/** A device's shader, bound to its buffers. */
export interface BoundShader {
  readonly pipeline: GPUComputePipeline;
  /** One for each of the layout's bind groups. */
  readonly bindings: readonly GPUBindGroup[];
  /** Whether each dispatch gets a compute pass of its own. */
  readonly timed: boolean;
  /** The compute pass for a dispatch of the kernel with this label. */
  passFor(label: string): GPUComputePassEncoder;
  /** Tells the shader before which job the next submission ends. */
  stopAt(job: number): void;
}

/** One call of `dispatchWorkgroups`, with the launches that are joined in it. It may reach into the next step. */
interface Call {
  readonly label: string;
  readonly bindings: GPUBindGroup;
  readonly serial: boolean;
  /** The number of its first job within a step. */
  readonly first: number;
  jobs: number;
}

function callsOf({ launches }: DeviceLayout, bindings: readonly GPUBindGroup[]): Call[] {
  const calls: Call[] = [];
  let first = 0;
  for (const { jobs, group, serial, joins } of launches) {
    if (joins && first > 0) calls[calls.length - 1].jobs += jobs.length;
    else calls.push({ label: jobs[0].kernel.label, bindings: bindings[group], serial, first, jobs: jobs.length });
    first += jobs.length;
  }
  if (!launches[0]?.joins) return calls;
  // The step's first call continues the last of the step before. If they are the same, it never ends.
  calls[calls.length - 1].jobs += calls.length > 1 ? (calls.shift() as Call).jobs : Number.POSITIVE_INFINITY;
  return calls;
}

/** The work of a step up to the start of each job, and then that of the whole step. */
function workBefore({ launches }: DeviceLayout): number[] {
  const sums = [0];
  for (const { jobs, joins } of launches)
    for (const [k, { kernel }] of jobs.entries()) {
      const overhead = OVERHEAD.job + (k === 0 && !joins ? OVERHEAD.dispatch : 0);
      sums.push(sums[sums.length - 1] + overhead + kernel.cost / kernel.jobs.length);
    }
  return sums;
}

/** Makes `count` dispatches, whose sizes go round from position `first`. This is the host's inner loop. */
function dispatchInTurn(pass: GPUComputePassEncoder, sizes: readonly number[], first: number, count: number): void {
  for (let k = first; k < first + count; k++) pass.dispatchWorkgroups(sizes[k % sizes.length]);
}

/** Jobs are numbered through a block, step after step. */
export class Dispatcher {
  private readonly pacer = new Pacer();
  private readonly calls: readonly Call[];
  /** The workgroups of each call. */
  private readonly sizes: readonly number[];
  private readonly sums: readonly number[];
  private readonly jobsInStep: number;
  /** How many of a step's jobs are done by the end of each phase. */
  private readonly phaseEnds: readonly number[];
  /** The first job that has not been submitted. */
  private next = 0;

  constructor(
    layout: DeviceLayout,
    private readonly link: Link,
    private readonly shader: BoundShader,
  ) {
    this.calls = callsOf(layout, shader.bindings);
    this.sizes = this.calls.map(({ serial, jobs }) => (serial ? 1 : jobs));
    this.sums = workBefore(layout);
    this.jobsInStep = this.sums.length - 1;
    this.phaseEnds = layout.phases.map((_, k) =>
      total(layout.phases.slice(0, k + 1).flat(), ({ jobs }) => jobs.length),
    );
  }

  /** Starts a block. */
  rewind(): void {
    this.next = 0;
  }

  /** Submits the block's work up to the end of one phase of the step in this row. */
  async runTo(row: number, phase: number): Promise<void> {
    const { link, pacer } = this;
    const end = row * this.jobsInStep + this.phaseEnds[phase];
    while (this.next < end) {
      await pacer.ready();
      link.requireWorking();
      const from = this.next;
      this.next = this.cut(from, end, pacer.budget);
      this.encode(from, this.next);
      this.shader.stopAt(this.next);
      link.submit();
      pacer.time(this.work(from, this.next), () => link.idle());
    }
  }

  private work(from: number, to: number): number {
    const { sums, jobsInStep } = this;
    const steps = Math.floor(to / jobsInStep) - Math.floor(from / jobsInStep);
    return steps * sums[jobsInStep] + sums[to % jobsInStep] - sums[from % jobsInStep];
  }

  /** Bisects for the end of the most jobs that fit the budget. It takes at least one. */
  private cut(from: number, end: number, budget: number): number {
    if (this.work(from, end) <= budget) return end;
    let [fits, exceeds] = [from + 1, end];
    while (exceeds - fits > 1) {
      const middle = Math.floor((fits + exceeds) / 2);
      if (this.work(from, middle) <= budget) fits = middle;
      else exceeds = middle;
    }
    return fits;
  }

  /** Each call into WebGPU costs the host about a microsecond, so the pipeline and bindings are set only when they change. */
  private encode(from: number, to: number): void {
    const { calls, jobsInStep, shader } = this;
    const within = from % jobsInStep;
    // A job before the step's first call belongs to the last call of the step before.
    let k = within < calls[0].first ? calls.length - 1 : calls.findLastIndex(({ first }) => first <= within);
    let job = from;
    let end = from - ((within - calls[k].first + jobsInStep) % jobsInStep);
    let pass: GPUComputePassEncoder | undefined;
    let bound: GPUBindGroup | undefined;
    for (; job < to; job = end, k = (k + 1) % calls.length) {
      const call = calls[k];
      const current = shader.passFor(call.label);
      if (current !== pass) current.setPipeline(shader.pipeline);
      if (current !== pass || call.bindings !== bound) current.setBindGroup(0, call.bindings);
      pass = current;
      bound = call.bindings;
      end = Math.min(to, end + call.jobs);
      pass.dispatchWorkgroups(call.serial ? 1 : end - job);
      if (shader.timed || shader.bindings.length > 1) continue;
      // Nothing else changes between these dispatches, so whole steps need only their sizes.
      const steps = Math.floor((to - end) / jobsInStep);
      dispatchInTurn(pass, this.sizes, k + 1, steps * calls.length);
      end += steps * jobsInStep;
    }
  }
}
