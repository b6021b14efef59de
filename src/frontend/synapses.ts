import { cached } from "../ir/collections.ts";
import { range } from "../ir/matrix.ts";
import type { Synapse } from "../ir/model.ts";
import { MOST_STEPS, stepsIn, TIME_TOLERANCE } from "../ir/signal.ts";
import { brief, count } from "../ir/words.ts";
import { alphaSystem, linearFilter, lowpass, lowpassSystem, stateName } from "../nef/synapses.ts";
import { dot, fromTransferFunction, isStable, restingState, type StateSpace } from "../numerics/state-space.ts";
import type { Cursor } from "./cursor.ts";
import type * as Spec from "./generated/spec.ts";
import { readRows } from "./matrices.ts";
import { numberOr, readNumber, readNumbers } from "./values.ts";

export const DEFAULT_TAU = 0.01;
const MOST_ORDER = 32;

function readTransferFunction(cursor: Cursor<Spec.Synapse>): StateSpace {
  const hint = "give num and den, as coefficients from the highest power of s down";
  const [top, bottom] = [cursor.need("num", hint), cursor.need("den", hint)];
  const [num, den] = [top, bottom]
    .map((list) => readNumbers(list))
    .map((list) => (list.some(Boolean) ? list.slice(list.findIndex(Boolean)) : []));
  if (den.length === 0) bottom.reject("the denominator is zero", hint);
  if (den.length > MOST_ORDER + 1)
    bottom.reject(`the order is above ${MOST_ORDER}`, "chain several connections through nodes");
  if (num.length > den.length) {
    const message = `the transfer function is improper: num has degree ${num.length - 1}, and den only ${den.length - 1}`;
    top.reject(message, "add a fast pole to den; it lists every coefficient, the leading one too");
  }
  const system = fromTransferFunction(num, den);
  return { ...system, D: system.D + numberOr(cursor.get("passthrough"), 0) };
}

function readStateSpace(cursor: Cursor<Spec.Synapse>): StateSpace {
  const hint = "give A, B and C, and D if it is not 0";
  const given = cursor.need("A", hint);
  const { rows: order, columns, values } = readRows(given);
  if (order !== columns)
    given.reject(`A must be square, but it is ${order} x ${columns}`, "give a row and a column for each state");
  if (order > MOST_ORDER) given.reject(`the order is above ${MOST_ORDER}`, "chain several connections through nodes");
  const vector = (at: Cursor<Spec.Numbers>, rows: number, width: number): number[] => {
    const written = readRows(at);
    if (written.flat ? written.rows === rows * width : written.rows === rows && written.columns === width)
      return [...written.values];
    const shape = written.flat ? `has ${count(written.rows, "number")}` : `is ${written.rows} x ${written.columns}`;
    return at.reject(
      `${at.name} ${shape}, but A is ${order} x ${order}`,
      `make it ${rows} x ${width}: a synapse has one input and one output`,
    );
  };
  const direct = cursor.get("D");
  return {
    A: range(order).map((row) => [...values.subarray(row * order, (row + 1) * order)]),
    B: vector(cursor.need("B", hint), order, 1),
    C: vector(cursor.need("C", hint), 1, order),
    D: direct ? vector(direct, 1, 1)[0] : 0,
    discrete: cursor.get("discrete")?.value || undefined,
  };
}

const FORMS = {
  alpha: ["alpha"],
  delay: ["delay"],
  num: ["num", "den", "passthrough"],
  A: ["A", "B", "C", "D", "discrete"],
} as const;

/** The time constant of a synapse that is written as a number, or 0 for none. */
export const tauOf = (cursor: Cursor<Spec.Synapse> | undefined, usual: number): number =>
  cursor?.value === "none" ? 0 : numberOr(cursor?.scalar(), usual, { atLeast: 0 });

export class SynapseReader {
  private readonly known = new Map<string | number, Synapse>();
  /** Each filter's equations, and whether its states are the user's own. */
  private readonly systems = new Map<Synapse, { system: StateSpace; own: boolean }>();

  constructor(private readonly dt: number) {}

  read(cursor: Cursor<Spec.Synapse> | undefined, defaultTau: number): Synapse | undefined {
    if (!cursor?.isMap) {
      const tau = tauOf(cursor, defaultTau);
      return tau === 0
        ? undefined
        : cached(this.known, tau, () => this.remember(lowpass(tau, this.dt), lowpassSystem(tau), false));
    }
    cursor.requireKnownKeys();
    const keys =
      Object.values(FORMS).find((form) => form.some((key) => cursor.has(key))) ??
      FORMS[cursor.oneOf(["alpha", "num", "A", "delay"])];
    cursor.allowOnly(keys, `cannot go with "${keys[0]}"`);
    if (keys[0] === "delay") return this.readDelay(cursor.need("delay"));
    if (keys[0] === "alpha") return this.alpha(cursor, readNumber(cursor.need("alpha"), { above: 0 }));
    return this.filter(
      cursor,
      keys[0] === "num" ? readTransferFunction(cursor) : readStateSpace(cursor),
      keys[0] === "A",
    );
  }

  alpha(at: Cursor<unknown>, tau: number): Synapse {
    return this.filter(at, alphaSystem(tau), false, `alpha(${tau})`);
  }

  private remember(synapse: Synapse, system: StateSpace, own: boolean): Synapse {
    this.systems.set(synapse, { system, own });
    return synapse;
  }

  private filter(cursor: Cursor<unknown>, system: StateSpace, own: boolean, label = JSON.stringify(system)): Synapse {
    return cached(this.known, `${own} ${label}`, () => {
      const filter = linearFilter(system, this.dt, label);
      if (!Object.values(filter.parameters).every((value) => Number.isFinite(Math.fround(value)))) {
        cursor.reject("the filter overflows within one step", "check its coefficients: s is in 1/seconds");
      }
      if (!isStable(system, this.dt)) {
        cursor.scope.problems.warn(
          cursor,
          "the filter is unstable, so its output may grow without bound",
          "that is fine for an integrator or an oscillator; otherwise check its signs",
        );
      }
      return this.remember(filter, system, own);
    });
  }

  private readDelay(cursor: Cursor<Spec.Scalar>): Synapse | undefined {
    const seconds = readNumber(cursor, { atLeast: 0, atMost: MOST_STEPS * this.dt });
    if (seconds === 0) return undefined;
    const steps = Math.max(1, stepsIn(seconds, this.dt));
    if (Math.abs(seconds / this.dt - steps) > TIME_TOLERANCE) {
      cursor.scope.problems.warn(
        cursor,
        `the delay is not a whole number of steps, so it becomes ${brief(steps * this.dt)} s`,
        "make it a multiple of dt",
      );
    }
    return { kind: "delay", label: `delay(${steps})`, steps };
  }

  /**
   * The first value of each of a synapse's states, for each of its `outputs`. A number or a flat list gives outputs
   * to start at rest with. For a state space, which has states of the user's own, `initial` gives those.
   */
  readInitial(cursor: Cursor<Spec.Numbers>, synapse: Synapse | undefined, outputs: number): Record<string, number[]> {
    if (!synapse)
      return cursor.reject(
        "a connection with no synapse has no state to start",
        "give it a synapse, or remove initial",
        "key",
      );
    const [{ rows, columns, values }, { system, own } = { system: undefined, own: false }] = [
      readRows(cursor),
      this.systems.get(synapse),
    ];
    const order = own && system ? system.B.length : 1;
    const forAll = values.length === order && (rows === 1 || columns === 1);
    if (!forAll && (rows !== outputs || columns !== order)) {
      const wanted = own
        ? `${count(order, "state")}, or a row of them for each output`
        : "one number, or one for each output";
      cursor.reject(
        `initial is ${rows} x ${columns}, but the synapse has ${count(outputs, "output")}`,
        `give ${wanted}`,
      );
    }
    const given = range(outputs).map((k) => [
      ...values.subarray(forAll ? 0 : k * order, forAll ? order : (k + 1) * order),
    ]);
    if (!system || synapse.kind === "delay") return { output: given.flat() };
    if (synapse.states.length === 1) return { [synapse.output]: given.flat() };
    const resting = own ? [] : restingState(system, this.dt);
    if (!resting)
      return cursor.reject(
        "this filter cannot rest at an output other than 0",
        "write it as {A, B, C, D}, and give its states",
      );
    const states = own ? given : given.map(([output]) => resting.map((value) => value * output));
    return {
      ...Object.fromEntries(system.B.map((_, i) => [stateName(i), states.map((state) => state[i])])),
      [synapse.output]: own ? states.map((state) => dot(system.C, state)) : given.flat(),
    };
  }
}
