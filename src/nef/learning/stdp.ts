/**
 * The triplet rule of Pfister and Gerstner (2006). Each side has two traces, which jump by 1 at a spike and decay.
 * The fast one includes this step's spikes. The slow one does not, so it shows only earlier spikes of its own side.
 */

import { add, div, type Expr, exp, flushTiny, mul, neg, pow, sub, variable } from "../../ir/expr/expr.ts";
import { accumulated, isSlow } from "../accumulate.ts";
import { OF_POST, OF_PRE, type RuleSettings, type RuleType, span, w } from "./rule-type.ts";

const AMPLITUDE = { default: 5e-3 };
const TIME_CONSTANT = { default: 0.07, limits: { above: 0 } };

function traces(side: string, spikes: Expr, fastTau: string, slowTau: string, { dt, numbers }: RuleSettings) {
  const [fast, slow, earlier] = ["fast", "slow", "earlier"].map((name) => `${side}_${name}`);
  const factor = (tau: string): Expr => exp(div(-dt, variable(tau)));
  const faded = (name: string, tau: string): Expr => flushTiny(mul(variable(name), factor(tau)));
  const trace = (name: string, tau: string): Record<string, Expr> =>
    isSlow(numbers[tau], dt)
      ? accumulated(name, sub(spikes, mul(variable(name), sub(1, factor(tau)))), true)
      : { [name]: add(faded(name, tau), spikes) };
  const kept = { ...trace(fast, fastTau), ...trace(slow, slowTau) };
  const memory = { states: Object.keys(kept), step: [{ assign: { ...kept, [earlier]: faded(slow, slowTau) } }] };
  return { memory, fast: variable(fast), earlier: variable(earlier) };
}

export const stdp: RuleType = {
  learns: "weights",
  needs: ["pre", "post"],
  spiking: true,
  steering: "vector",
  numbers: {
    rate: { default: 5e-7 },
    a2_plus: AMPLITUDE,
    a3_plus: AMPLITUDE,
    a2_minus: AMPLITUDE,
    a3_minus: AMPLITUDE,
    tau_plus: TIME_CONSTANT,
    tau_minus: TIME_CONSTANT,
    tau_x: TIME_CONSTANT,
    tau_y: TIME_CONSTANT,
    decay: { default: 0, limits: { atLeast: 0, atMost: 1 } },
    homeostasis: { default: 0, limits: { atLeast: 0 } },
  },
  build(settings) {
    const { numbers, modulated } = settings;
    const { preSpikes } = OF_PRE;
    const { postSpikes, gain, scaledError } = OF_POST;
    const pre = traces("pre", preSpikes, "tau_plus", "tau_x", settings);
    const post = traces("post", postSpikes, "tau_minus", "tau_y", settings);
    const rate = mul(variable("rate"), modulated ? mul(gain, scaledError) : 1);
    const amplitude = (sign: string, earlier: Expr): Expr =>
      add(variable(`a2_${sign}`), mul(variable(`a3_${sign}`), earlier));
    // `decay` is the fraction of a weight that is lost in each millisecond.
    const lost = sub(pow(sub(1, variable("decay")), mul(span, 1000)), 1);
    return {
      pre: pre.memory,
      post: post.memory,
      onPre: mul(neg(mul(rate, post.fast)), mul(preSpikes, amplitude("minus", pre.earlier))),
      onPost: mul(mul(mul(rate, postSpikes), amplitude("plus", post.earlier)), pre.fast),
      steady: numbers.decay > 0 ? mul(lost, w) : undefined,
      rowTotal: numbers.homeostasis > 0 ? numbers.homeostasis : undefined,
    };
  },
};
