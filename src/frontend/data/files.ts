/** How the frontend reaches the files that a spec names. Each call throws an Error that says why it cannot. */
export interface Files {
  /** The path of `name`, which is relative to the file `from`. */
  resolve(name: string, from: string): string;
  /** A canonical path, which is equal for all paths to one file. */
  identify(path: string): string;
  standardNames(): readonly string[];
  standardPath(name: string): string;
  bytes(path: string): Uint8Array;
  text(path: string): string;
  /** An array that a program has handed over in memory under this name. Its values are finite. */
  array?(name: string): DataArray | undefined;
  /** The cells of a line of CSV that has quotes. */
  cells(line: string, delimiter: string): string[];
  unzip(bytes: Uint8Array): Archive;
}

/** The members of a zip archive by name, each as a function that unpacks it. */
export type Archive = ReadonlyMap<string, () => Uint8Array>;

/** A file is past the limit for its kind. */
export class TooLarge extends Error {}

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
  cells: refuse,
  unzip: refuse,
};

/** A warning that a file is ambiguous, and may have been misread. */
export interface DataWarning {
  readonly message: string;
  readonly hint: string;
  readonly line: number;
}

export interface TableHeader {
  /** One for each column of numbers. */
  readonly names: readonly string[];
  readonly line: number;
  /** The rows had names, which are left out. */
  readonly labelled?: boolean;
  /** The headings were in a comment, as numpy.savetxt writes them. */
  readonly commented?: boolean;
  /** The headings as written, if they are not one to a column. */
  readonly unplaced?: readonly string[];
}

/** Row-major numbers of any shape. */
export interface DataArray {
  readonly shape: readonly number[];
  readonly values: Float64Array;
  /** From a CSV file: the line of each row. */
  readonly lines?: ArrayLike<number>;
  /** From a CSV file: its two columns may be one, with decimal commas. */
  readonly maybeOneColumn?: boolean;
  /** From a CSV file. */
  readonly header?: TableHeader;
  readonly warning?: DataWarning;
}

/** What is known of a table's columns before they are read. */
export interface ColumnLayout {
  readonly width: number;
  /** One heading for each column, if the table has them. */
  readonly names?: readonly string[];
  holdsNumbers(column: number): boolean;
}

/** Picks some of a table's columns. */
export interface ColumnChoice {
  /** The headings that the spec names, which help to find the header. */
  readonly headings: readonly string[];
  /** The positions of the columns to read, in order. */
  pick(layout: ColumnLayout): number[];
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
