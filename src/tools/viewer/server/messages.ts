/** Checks the form of what a page sends. */

import { LONGEST_EXPRESSION, type ToServer } from "../protocol.ts";

const MOST_PANELS = 100;
const MODES: readonly unknown[] = ["spec", "spike", "rate", "direct", "express"];

const isNumber = (value: unknown): value is number => typeof value === "number" && Number.isFinite(Math.fround(value));
const isId = (id: unknown): boolean => typeof id === "number" && id === (id | 0);

function isWellFormed(message: Readonly<Record<string, unknown>>): boolean {
  const { type, speed, mode, path, values, panels, revision, text, vocabulary = "" } = message;
  switch (type) {
    case "speed":
      return isNumber(speed) && speed >= 0;
    case "mode":
      return MODES.includes(mode);
    case "input":
      return (
        typeof path === "string" && Array.isArray(values) && values.every((value) => value === null || isNumber(value))
      );
    case "expression":
      return (
        typeof path === "string" &&
        typeof vocabulary === "string" &&
        typeof text === "string" &&
        text.length <= LONGEST_EXPRESSION
      );
    case "details":
      return typeof path === "string";
    case "panels":
      return (
        Array.isArray(panels) &&
        panels.length <= MOST_PANELS &&
        panels.every((pair) => Array.isArray(pair) && isId(pair[0]))
      );
    case "save":
      return typeof revision === "string";
    default:
      return ["play", "pause", "step", "reset", "taken"].includes(`${type}`) && typeof type === "string";
  }
}

/** Undefined if malformed. Panels and views are checked where they are used, since those get an answer. */
export function readMessage(text: string): ToServer | undefined {
  try {
    const message = JSON.parse(text);
    return isWellFormed(message) ? message : undefined;
  } catch {
    return undefined;
  }
}
