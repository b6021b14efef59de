/** The host's link to one device. WebGPU goes on after an error and gives zeros, so here every error is fatal. */

import { RunError } from "../../support/diagnostics/errors.ts";
import { WORD } from "../../support/wasm/code.ts";
import { ON_THE_CPU } from "./adapters.ts";
import { allocate } from "./layout/memory.ts";

/** The flags of GPUBufferUsage, which Node lacks as a global. */
export const USAGE = { mapRead: 1, copyFrom: 4, copyTo: 8, uniform: 64, storage: 128, queries: 512 } as const;
const MAP_READ = 1;

const SCOPES = {
  "out-of-memory": "the GPU is out of memory",
  validation: "the GPU refused a command",
  internal: "the GPU failed",
} as const;

/** A run of words in a buffer. */
export interface Span {
  readonly buffer: GPUBuffer;
  readonly at: number;
  readonly words: number;
}

export class Link {
  private encoder?: GPUCommandEncoder;
  private pass?: GPUComputePassEncoder;
  private readonly staging: GPUBuffer[] = [];
  private failure?: RunError;
  /** The end of the last task that `inTurn` was given. */
  private turn: Promise<unknown> = Promise.resolve();
  private waiting = 0;

  constructor(
    readonly device: GPUDevice,
    private readonly pageWords: number,
  ) {
    void device.lost.then(({ message }) => this.fail("the GPU was lost", message));
    this.watch();
  }

  private fail(what: string, detail: string): RunError {
    this.failure ??= new RunError(`${what}: ${detail.trim().split("\n")[0]}`, ON_THE_CPU);
    return this.failure;
  }

  private watch(): void {
    for (const scope of Object.keys(SCOPES)) this.device.pushErrorScope(scope as GPUErrorFilter);
  }

  /** Throws if anything so far has gone wrong. */
  async check(): Promise<void> {
    const errors = Object.keys(SCOPES)
      .map(() => this.device.popErrorScope().catch((error: Error) => error))
      .reverse();
    this.watch();
    for (const [k, error] of (await Promise.all(errors)).entries())
      if (error) this.fail(Object.values(SCOPES)[k], error.message);
    this.requireWorking();
  }

  /** Runs a task once all earlier ones are done. If one fails, so do all after it. */
  inTurn<T>(task: () => T | Promise<T>): Promise<T> {
    this.waiting++;
    const result = this.turn.then(async () => {
      this.requireWorking();
      const value = await task();
      this.waiting--;
      return value;
    });
    // A task that nobody awaits reports its failure through the next.
    result.catch(() => {});
    this.turn = result;
    return result;
  }

  /** Whether the device works, and every task is done. */
  get isFree(): boolean {
    return this.waiting === 0 && !this.failure;
  }

  requireWorking(): void {
    if (this.failure) throw this.failure;
  }

  /** Resolves when all that was submitted has run, or the device is lost. */
  idle(): Promise<unknown> {
    return this.device.queue
      .onSubmittedWorkDone()
      .catch(({ message }: Error) => this.fail("the GPU was lost", message));
  }

  buffer(words: number, usage: number): GPUBuffer {
    return this.device.createBuffer({ size: Math.max(words, 1) * WORD, usage });
  }

  /** The write takes effect before all commands that have not been submitted yet. */
  write(buffer: GPUBuffer, at: number, words: Float32Array | Uint32Array): void {
    if (words.length > 0)
      this.device.queue.writeBuffer(buffer, at * WORD, words.buffer as ArrayBuffer, words.byteOffset, words.byteLength);
  }

  async pipeline(name: string, code: string, layout: GPUPipelineLayout): Promise<GPUComputePipeline> {
    const module = this.device.createShaderModule({ label: name, code });
    const error = (await module.getCompilationInfo()).messages.find(({ type }) => type === "error");
    if (error) throw this.fail(`the shader ${name} does not compile, at line ${error.lineNum}`, error.message);
    return this.device
      .createComputePipelineAsync({ layout, compute: { module, entryPoint: "main" } })
      .catch(({ message }: Error) => {
        throw this.fail(`the GPU refused the shader ${name}`, message);
      });
  }

  /** The encoder for commands other than dispatches. This ends any open compute pass. */
  commands(): GPUCommandEncoder {
    this.pass?.end();
    this.pass = undefined;
    this.encoder ??= this.device.createCommandEncoder();
    return this.encoder;
  }

  /** The compute pass for dispatches. A timed dispatch gets a pass to itself. */
  dispatches(timestampWrites?: GPUComputePassTimestampWrites): GPUComputePassEncoder {
    if (timestampWrites || !this.pass)
      this.pass = this.commands().beginComputePass(timestampWrites ? { timestampWrites } : {});
    return this.pass;
  }

  submit(): void {
    if (this.encoder) this.device.queue.submit([this.commands().finish()]);
    this.encoder = undefined;
  }

  /** Submits the pending commands, and reads the spans back after they have run, in one round trip. */
  async fetch(spans: readonly Span[]): Promise<Float32Array[]> {
    const sizes = [0];
    const places = spans.map(({ words }) => allocate(sizes, words, this.pageWords));
    const buffers = sizes.map((words) => {
      const free = this.staging.findIndex(({ size }) => size >= words * WORD);
      return free < 0 ? this.buffer(words, USAGE.mapRead | USAGE.copyTo) : this.staging.splice(free, 1)[0];
    });
    for (const [k, { buffer, at, words }] of spans.entries()) {
      const { page, at: to } = places[k];
      if (words > 0) this.commands().copyBufferToBuffer(buffer, at * WORD, buffers[page], to * WORD, words * WORD);
    }
    this.submit();
    const mapped = Promise.all(buffers.map((buffer) => buffer.mapAsync(MAP_READ))).then(
      () => undefined,
      (error: Error) => error,
    );
    const [, refusal] = await Promise.all([this.check(), mapped]);
    if (refusal) throw this.fail("the GPU was lost", refusal.message || "its results cannot be read");
    const pages = buffers.map((buffer, k) => {
      const words = new Float32Array(buffer.getMappedRange(), 0, sizes[k]).slice();
      buffer.unmap();
      return words;
    });
    this.staging.push(...buffers);
    this.staging.sort((a, b) => a.size - b.size);
    return places.map(({ page, at }, k) => pages[page].subarray(at, at + spans[k].words));
  }

  close(): void {
    this.fail("the GPU was closed", "it takes no more work");
    this.device.destroy();
  }
}
