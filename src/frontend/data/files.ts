/** How the frontend reaches the files that a spec names. Each call throws an Error that says why it cannot. */
export interface Files {
  /** The path of `name`, which is relative to the file `from`. */
  resolve(name: string, from: string): string;
  /** The same for every path to one file. */
  identify(path: string): string;
  standardNames(): readonly string[];
  standardPath(name: string): string;
  bytes(path: string): Uint8Array;
  text(path: string): string;
  /** The cells of each record of a CSV text, with the line that it ends on. */
  records(text: string, delimiter: string): { readonly cells: readonly string[]; readonly line: number }[];
}

const refuse = (): never => {
  throw new Error("there are no files here");
};

export const NO_FILES: Files = {
  resolve: (name) => name,
  identify: (path) => path,
  standardNames: () => [],
  standardPath: refuse,
  bytes: refuse,
  text: refuse,
  records: refuse,
};

/** Row-major numbers of any shape. */
export interface DataArray {
  readonly shape: readonly number[];
  readonly values: Float64Array;
  /** From a CSV file: the line of each row. */
  readonly lines?: readonly number[];
}

/** What is wrong in a data file, and on which line if it has lines. */
export class DataError extends Error {
  constructor(
    message: string,
    readonly hint: string,
    readonly line?: number,
  ) {
    super(message);
  }
}
