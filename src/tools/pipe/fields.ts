/** Checks the fields of a message from the client. */

import { UsageError } from "../../support/diagnostics/errors.ts";

export type PipeMessage = Readonly<Record<string, unknown>>;

export const protocolError = (why: string): UsageError =>
  new UsageError(`the pipe is garbled: ${why}`, "use the Python package of the same version as nefc");

export function field<T>(message: PipeMessage, name: string, isValid: (value: unknown) => value is T): T {
  const value = message[name];
  if (isValid(value)) return value;
  throw protocolError(`"${name}" is missing or of the wrong kind`);
}

export const isText = (value: unknown): value is string => typeof value === "string";
export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;
export const isRecord = (value: unknown): value is Record<string, unknown> => value instanceof Object;
export const isListOf =
  <T>(isValid: (value: unknown) => value is T) =>
  (value: unknown): value is T[] =>
    Array.isArray(value) && value.every(isValid);
