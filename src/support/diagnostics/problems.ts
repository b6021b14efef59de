/** What is wrong with a spec, and where. Lines and columns are worked out later, and only for what is reported. */

export interface Source {
  readonly file: string;
  /** Absent for a spec that was given as an object. */
  readonly text?: string;
  /** Where another file names this one. */
  readonly usedAt?: Place;
  /** Set for one use of a part of the standard library: the keys of its `with`, and its params that are numbers. */
  readonly standard?: {
    readonly name: string;
    readonly given: readonly string[];
    readonly numbers: Readonly<Record<string, number>>;
  };
  /** Set for a generated network: the rule or value that it comes from, and the `radius` that scales it, if one does. */
  readonly generated?: { readonly place: Place; readonly radius?: number };
}

/** A value in a spec, as the chain of keys that leads to it. */
export interface Place {
  readonly source: Source;
  readonly parent?: Place;
  readonly key?: string | number;
  /** A place is plain data. This keeps a `Cursor`, which has the same keys and a value, from passing for one. */
  readonly value?: never;
}

export const within = (parent: Place, key: string | number): Place => ({ source: parent.source, parent, key });

export interface Problem {
  readonly severity: "error" | "warning";
  readonly place: Place;
  readonly message: string;
  /** What to do about it. */
  readonly hint: string;
  /** Points at the key rather than its value, at part of the value's text, or at an offset in the file. */
  readonly point?: "key" | { readonly start: number; readonly length: number } | number;
  /** A warning that nefc's arithmetic cannot give the right value. Python then leaves the object to Nengo. */
  readonly precision?: true;
}

/** Abandons the reading of one value. With no problem, the cause has been reported already. */
export class Rejection extends Error {
  constructor(readonly problem?: Problem) {
    super(problem?.message);
  }
}

export function reject(place: Place, message: string, hint: string, point?: Problem["point"]): never {
  throw new Rejection({ severity: "error", place, message, hint, point });
}

/** Gathers problems, so that one run reports all that it can. */
export class Problems {
  readonly list: Problem[] = [];
  failed = false;

  add(problem: Problem): void {
    this.list.push(problem);
    this.failed ||= problem.severity === "error";
  }

  error(place: Place, message: string, hint: string, point?: Problem["point"]): void {
    this.add({ severity: "error", place, message, hint, point });
  }

  warn(place: Place, message: string, hint: string, point?: Problem["point"]): void {
    this.add({ severity: "warning", place, message, hint, point });
  }

  warnOfPrecision(place: Place, message: string, hint: string): void {
    this.add({ severity: "warning", place, message, hint, precision: true });
  }

  /** The result of `read`, or undefined if it was rejected. */
  attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      return this.absorb(error);
    }
  }

  /** Records a rejection's problem, and rethrows any other error. */
  absorb(error: unknown): undefined {
    if (!(error instanceof Rejection)) throw error;
    if (error.problem) this.add(error.problem);
    return undefined;
  }

  /** Tries every reader, even after one has failed, and succeeds only if all do. */
  all<T extends object>(readers: { [K in keyof T]: () => T[K] }): T {
    const values = {} as T;
    let complete = true;
    for (const key in readers) {
      const done = this.attempt(() => {
        values[key] = readers[key]();
        return true;
      });
      complete &&= done === true;
    }
    if (!complete) throw new Rejection();
    return values;
  }
}

/** Asserts a condition whose failure is a bug in nefc, never a mistake in the spec. */
export function invariant(holds: unknown, what: string): asserts holds {
  if (!holds) throw new Error(`internal error: ${what}`);
}
