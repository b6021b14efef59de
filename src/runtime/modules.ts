/** Runs users' code for `module` nodes. */

import type { HostCall } from "../ir/plan/plan.ts";
import { messageOf, RunError, UsageError } from "../support/diagnostics/errors.ts";
import { count } from "../support/diagnostics/format.ts";
import type { Floats } from "./engine.ts";

/** What a module's default export is called with. */
export interface NodeContext {
  readonly dt: number;
  readonly dimensions: number;
  readonly outputs: number;
  /** The node's `with`. */
  readonly params: Readonly<Record<string, number>>;
}

/** The array `x` is reused in the next step. */
export type NodeStep = (t: number, x: Float64Array) => number | ArrayLike<number> | undefined;

export interface NodeInstance {
  step: NodeStep;
  reset?(): void;
  /** Returns the node's state for a checkpoint, as data that JSON can hold. */
  save?(): unknown;
  restore?(state: unknown): void;
}

/** Gives the namespace of a module's file. */
export type ModuleLoader = (file: string) => Promise<{ readonly default?: unknown }>;

const isInstance = (value: unknown): value is NodeInstance =>
  typeof (value as NodeInstance | undefined)?.step === "function";

const SHAPE = "export default a function that takes { dt, params } and returns { step(t, x), reset() }";

/** The export may be a factory, a class, an object with `step`, or a plain function of (t, x). */
function instantiate(namespace: { readonly default?: unknown }, context: NodeContext): unknown {
  const exported = namespace.default ?? namespace;
  if (typeof exported !== "function") return exported;
  if (isInstance(exported.prototype)) return Reflect.construct(exported, [context]);
  if (exported.length >= 2) return { step: exported, save: () => null, restore() {} };
  const made: unknown = exported(context);
  return typeof made === "function" ? { step: made } : made;
}

export class ModuleNode {
  private instance: NodeInstance;
  private readonly x: Float64Array;

  private constructor(
    private readonly call: HostCall,
    private readonly create: () => NodeInstance,
  ) {
    this.instance = create();
    this.x = new Float64Array(call.dimensions);
  }

  static async load(call: HostCall, dt: number, loader: ModuleLoader): Promise<ModuleNode> {
    const { file, label, dimensions, outputs, params } = call;
    try {
      const namespace = await loader(file);
      return new ModuleNode(call, () => {
        const made = instantiate(namespace, { dt, dimensions, outputs, params });
        if (isInstance(made)) return made;
        throw new Error("it gives no step function");
      });
    } catch (error) {
      throw new UsageError(`cannot load ${file} for ${label}: ${messageOf(error)}`, SHAPE);
    }
  }

  private failure(when: string, what: string, cause?: unknown): RunError {
    const { file, label } = this.call;
    const stack = cause instanceof Error ? cause.stack?.split("\n") : undefined;
    const frame = stack?.find((line) => /^\s+at /.test(line))?.trim();
    const hint = frame ? `it was thrown ${frame}` : "mend the module";
    return Object.assign(new RunError(`${file}, the module of ${label}, failed ${when}: ${what}`, hint), { cause });
  }

  /** Runs the module's own code, and turns its exception into a `RunError`. */
  private guarded<T>(when: string, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.failure(when, messageOf(error), error);
    }
  }

  /** An instance with no `reset` of its own is created anew. */
  reset(): void {
    this.guarded("in its reset", () => {
      if (this.instance.reset) this.instance.reset();
      else this.instance = this.create();
    });
  }

  /** Adopts the other node's instance, which therefore needs no `save`. */
  takeOver(other: ModuleNode): void {
    this.instance = other.instance;
  }

  get name(): string {
    return this.call.label;
  }

  private stateMethods(): Required<Pick<NodeInstance, "save" | "restore">> {
    const { instance, call } = this;
    if (instance.save && instance.restore)
      return { save: instance.save.bind(instance), restore: instance.restore.bind(instance) };
    throw new UsageError(
      `a checkpoint cannot keep the state of ${call.file}, the module of ${call.label}`,
      "give it save(), which returns its state as plain data, and restore(state)",
    );
  }

  save(): unknown {
    const { save } = this.stateMethods();
    return this.guarded("in its save", () => JSON.parse(JSON.stringify(save() ?? null)));
  }

  restore(state: unknown): void {
    const { restore } = this.stateMethods();
    this.guarded("in its restore", () => restore(state));
  }

  step(time: number, slots: Floats): void {
    const { input, output, outputs } = this.call;
    for (let k = 0; k < this.x.length; k++) this.x[k] = slots[input + k];
    let result: ReturnType<NodeStep>;
    try {
      result = this.instance.step(time, this.x);
    } catch (error) {
      throw this.failure(`at t = ${time} s`, messageOf(error), error);
    }
    const values = typeof result === "number" ? [result] : (result ?? []);
    if (typeof values !== "object" || values.length !== outputs) {
      const gave =
        result instanceof Promise
          ? "a promise"
          : typeof values === "object" && values.length !== undefined
            ? count(values.length, "value")
            : "something else";
      throw this.failure(`at t = ${time} s`, `step must return ${count(outputs, "number")} at once, but gave ${gave}`);
    }
    for (let k = 0; k < outputs; k++) slots[output + k] = values[k];
  }
}
