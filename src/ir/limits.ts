/** The most that nefc takes of each thing. docs/limits.md states them for users. */

export const LIMITS = {
  /** The size of a spec's file, which is known before it is read. */
  specBytes: 128 * 2 ** 20,
  /** The size of a CSV file of inputs or of a matrix. Its text must fit in one string. */
  csvBytes: 256 * 2 ** 20,
  /** The size of an NPY file. */
  npyBytes: 2 ** 30,
} as const;
