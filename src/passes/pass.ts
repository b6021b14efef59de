import type { Model } from "../ir/model.ts";
import type { Problems } from "../ir/problems.ts";
import type { ModuleLoader } from "../runtime/modules.ts";
import type { Simulator } from "../runtime/simulator.ts";

/** What a pass is handed from outside. */
export interface Context {
  readonly problems: Problems;
  /** The most threads that solving may use. */
  readonly threads: number;
  /** The model is to run on WebGPU, on these adapters or else on one. */
  readonly placement?: { readonly adapters?: readonly number[] };
  readonly loadModule: ModuleLoader;
  /** Compiles a model whose neurons are drawn, and lends a simulator of it to `use`. */
  simulate<T>(model: Model, use: (simulator: Simulator) => Promise<T>): Promise<T>;
}

/** A pure function from one form of the IR to the same or the next. */
export interface Pass<In, Out = In> {
  readonly name: string;
  /** It changes no result beyond rounding, so it can be turned off. */
  readonly optional?: boolean;
  run(ir: In, context: Context): Out | Promise<Out>;
}
