import type { Target } from "../backends/target.ts";
import type { Model } from "../ir/model/model.ts";
import type { ModuleLoader } from "../runtime/modules.ts";
import type { Simulator } from "../runtime/simulator.ts";
import type { Problems } from "../support/diagnostics/problems.ts";
import type { EarlierSolves } from "./solve/earlier-solves.ts";

/** Keeps arrays from one build to the next. It may lose any of them, and never fails. */
export interface Cache {
  /** Equal only for equal plain data, solved by the same release on the same engine. */
  keyOf(inputs: unknown): string;
  read(key: string): Float64Array[] | undefined;
  write(key: string, arrays: readonly Float64Array[]): void;
}

/** What a pass is handed from outside. */
export interface Context {
  readonly problems: Problems;
  /** The most threads that solving may use. */
  readonly threads: number;
  /** The backend that the model is compiled for. */
  readonly target: Target;
  /** If the target places work: the adapter of each device. The default is one device. */
  readonly adapters?: readonly number[];
  /** An ensemble whose neurons never fire gets decoders of 0, where that is otherwise an error. */
  readonly silenceAllowed?: boolean;
  /**
   * Every object stays, and every synapse stays on its target. A program can then ask for any state later, and carry
   * all of them over by name to a plan that has other probes or further connections.
   */
  readonly keepStates?: boolean;
  readonly loadModule: ModuleLoader;
  /** Opens the cache, if there is one. That takes time, so only a costly solve asks. */
  readonly cache?: () => Promise<Cache | undefined>;
  /** The least work that gets an entry in the cache, in place of the usual amount. */
  readonly leastCachedNanoseconds?: number;
  /** If given, decoders that an earlier build of the same neurons has found are not solved again. */
  readonly earlier?: EarlierSolves;
  /** Solves the decoders of some ensembles early, by the pipeline's own passes, less those that are turned off. */
  solve(part: Model): Promise<Model>;
  /** Compiles a model whose neurons are drawn, and lends a simulator of it to `use`. */
  simulate<T>(model: Model, use: (simulator: Simulator) => Promise<T>): Promise<T>;
}

/** A pure function from one form of the IR to the same or the next. */
export interface Pass<In, Out = In> {
  readonly name: string;
  /** It changes no result beyond rounding, so it can be turned off. */
  readonly optional?: boolean;
  /** It is left out unless this holds. */
  when?(context: Context): boolean;
  run(ir: In, context: Context): Out | Promise<Out>;
}
