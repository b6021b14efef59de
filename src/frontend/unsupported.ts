/** Parts of format 1 that nefc does not implement. They are refused by name, never ignored. */

const words = (text: string): ReadonlySet<string> => new Set(text.split(" "));

/** By a key that only the enclosing object has. */
const keys: ReadonlyMap<string, ReadonlySet<string>> = new Map([["ensembles", words("view")]]);

export const isUnsupportedKey = (key: string, known: readonly string[]): boolean =>
  known.some((marker) => keys.get(marker)?.has(key));

export const unsupported = (what: string): [message: string, hint: string] => [
  `${what} is not supported yet`,
  "it is part of the format, but this version of nefc cannot build it; remove it",
];
