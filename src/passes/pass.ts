import type { Problems } from "../ir/problems.ts";

/** What a pass is handed from outside. */
export interface Context {
  readonly problems: Problems;
  /** The most threads that solving may use. */
  readonly threads: number;
}

/** A pure function from one form of the IR to the same or the next. */
export interface Pass<In, Out = In> {
  readonly name: string;
  /** It changes no result beyond rounding, so it can be turned off. */
  readonly optional?: boolean;
  run(ir: In, context: Context): Out | Promise<Out>;
}
