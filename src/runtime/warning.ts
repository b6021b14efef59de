/** Prints a warning from a call that has no result to hold one. */
export function printWarning(message: string, hint: string): void {
  if (typeof globalThis.process?.emitWarning === "function") process.emitWarning(`${message}; ${hint}`, "NefcWarning");
  else console.warn(`${message}; ${hint}`);
}
