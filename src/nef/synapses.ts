import { add, flushTiny, mul, sub, variable } from "../ir/expr.ts";
import type { Synapse } from "../ir/model.ts";

const [u, s, rise] = ["u", "s", "rise"].map(variable);
const lowpassStep = [{ assign: { s: flushTiny(add(s, mul(rise, sub(u, s)))) } }];

/** 1 / (tau s + 1), by zero-order hold: exact for an input that is constant within each step. */
export const lowpass = (tau: number, dt: number): Synapse => ({
  label: `lowpass(${tau})`,
  parameters: { rise: -Math.expm1(-dt / tau) },
  step: lowpassStep,
  states: ["s"],
  output: "s",
});
