/** Reads synapses: a time constant, `alpha`, `delay`, a transfer function or a state space, and their `initial` states. */

import { range } from "../../../ir/matrix.ts";
import type { Filter, Synapse } from "../../../ir/model/connection.ts";
import { MOST_STEPS, stepsIn, TIME_TOLERANCE } from "../../../ir/signal.ts";
import {
  alphaSystem,
  finiteFilter,
  linearFilter,
  lowpass,
  lowpassSystem,
  stateNames,
} from "../../../nef/synapses/filters.ts";
import { type Realisation, realise } from "../../../numerics/state-space/realisation.ts";
import {
  dot,
  fromTransferFunction,
  isStable,
  restingState,
  type StateSpace,
  zeroOrderHold,
} from "../../../numerics/state-space/state-space.ts";
import { cached, total } from "../../../support/collections.ts";
import { brief, count } from "../../../support/diagnostics/format.ts";
import type { Cursor } from "../../cursor.ts";
import type * as Spec from "../../generated/spec.ts";
import { readComputed, readRows } from "../matrices.ts";
import { numberOr, readNumber, readNumbers } from "../values.ts";

export const DEFAULT_TAU = 0.01;
const MOST_ORDER = 32;
const MOST_TAPS = 4096;
/** A filter gets a warning if 32 bits change its response by more than this share of its peak. */
const MOST_ERROR = 1e-3;

/** A filter with no feedback, as the weights of its latest inputs. */
interface Taps {
  readonly taps: readonly number[];
}

function readTransferFunction(cursor: Cursor<Spec.Synapse>): StateSpace | Taps {
  const hint = "give num and den, as coefficients from the highest power of s down";
  const top = cursor.need("num", hint);
  const bottom = cursor.need("den", hint);
  const [num, den] = [top, bottom]
    .map((list) => readNumbers(list))
    .map((list) => (list.some(Boolean) ? list.slice(list.findIndex(Boolean)) : []));
  if (den.length === 0) bottom.reject("the denominator is zero", hint);
  const discrete = cursor.get("discrete")?.value || undefined;
  const finite = discrete && !den.slice(1).some(Boolean);
  const most = finite ? MOST_TAPS : MOST_ORDER;
  if (den.length > most + 1) bottom.reject(`the order is above ${most}`, "chain several connections through nodes");
  if (num.length > den.length) {
    const message = `the transfer function is improper: num has degree ${num.length - 1}, and den only ${den.length - 1}`;
    const remedy = discrete ? "add zeros to the end of den" : "add a fast pole to den";
    top.reject(message, `${remedy}; it lists every coefficient, the leading one too`);
  }
  const passthrough = numberOr(cursor.get("passthrough"), 0);
  // A synapse cannot answer within the step, so a discrete filter that would is one step late as a whole.
  if (discrete && (num.length === den.length || den.length === 1)) den.push(0);
  if (finite) {
    const lag = den.length - 1 - num.length;
    return { taps: range(den.length - 1).map((k) => (num[k - lag] ?? 0) / den[0] + (k === 0 ? passthrough : 0)) };
  }
  const system = fromTransferFunction(num, den, discrete);
  return { ...system, D: system.D + passthrough };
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

function requireFinite(cursor: Cursor<unknown>, { parameters }: Filter): void {
  if (!Object.values(parameters).every((value) => Number.isFinite(Math.fround(value))))
    cursor.reject("the filter overflows within one step", "check its coefficients: s is in 1/seconds");
}

const FORMS = {
  alpha: ["alpha"],
  delay: ["delay"],
  num: ["num", "den", "passthrough", "discrete"],
  A: ["A", "B", "C", "D", "discrete"],
} as const;

function formIn(cursor: Cursor<Spec.Synapse>): keyof typeof FORMS {
  cursor.requireKnownKeys();
  const keys =
    Object.values(FORMS).find((form) => form.some((key) => key !== "discrete" && cursor.has(key))) ??
    FORMS[cursor.oneOf(["alpha", "num", "A", "delay"])];
  cursor.allowOnly(keys, `cannot go with "${keys[0]}"`);
  return keys[0];
}

/** The time constant of a synapse that is written as a number, or 0 for none. */
export const tauOf = (cursor: Cursor<Spec.Synapse> | undefined, fallback: number): number =>
  cursor?.value === "none" ? 0 : numberOr(cursor?.scalar(), fallback, { atLeast: 0 });

/** How `initial` sets a filter's states. */
interface Initialiser {
  /** For a state space that the user wrote, its order. `initial` then gives the states rather than the output. */
  readonly own?: number;
  /** The value of each state, or undefined if the filter cannot rest at that output. */
  states(given: readonly number[]): Record<string, number> | undefined;
}

const named = (names: readonly string[], values: readonly number[]): Record<string, number> =>
  Object.fromEntries(names.map((name, k) => [name, values[k]]));

function fromOwnStates(form: Realisation, { C }: StateSpace): Initialiser {
  return {
    own: C.length,
    states: (given) => ({
      ...named(stateNames(form), form.basis?.map((row) => dot(row, given)) ?? given),
      y: dot(C, given),
    }),
  };
}

/** @param find Gives the states at rest with an output of 1. */
function atRest(names: readonly string[], find: () => readonly number[] | undefined): Initialiser {
  let resting: readonly number[] | undefined;
  return {
    states([y]) {
      resting ??= find();
      const scaled = resting?.map((value) => value * y);
      return scaled && { ...named(names, scaled), y };
    },
  };
}

/** The synapse of each dimension. Equal synapses are one object. */
export type SynapseList = readonly (Synapse | undefined)[];

/** The time constants or delays, if they are written for each dimension. */
function listIn(cursor: Cursor<Spec.Synapse> | undefined): Cursor<Spec.Scalars> | undefined {
  const times = (cursor?.isMap ? (cursor.get("alpha") ?? cursor.get("delay")) : cursor) as
    | Cursor<Spec.Scalars>
    | undefined;
  return times && times.value !== "none" && (times.isList || readComputed(times)) ? times : undefined;
}

export class SynapseReader {
  private readonly known = new Map<string | number, Synapse>();
  private readonly initialisers = new Map<Synapse, Initialiser>();

  constructor(private readonly dt: number) {}

  read(cursor: Cursor<Spec.Synapse> | undefined, defaultTau: number): Synapse | undefined {
    listIn(cursor)?.reject(
      "only the synapse of a connection or a probe can differ between dimensions",
      "give one number here",
    );
    if (!cursor?.isMap) return this.lowpass(tauOf(cursor, defaultTau));
    const form = formIn(cursor);
    if (form === "delay") return this.readDelays(cursor.need("delay"))[0];
    if (form === "alpha") return this.alpha(cursor, readNumber(cursor.need("alpha").scalar(), { above: 0 }));
    const system = form === "num" ? readTransferFunction(cursor) : readStateSpace(cursor);
    return "taps" in system ? this.finite(cursor, system) : this.filter(cursor, system, form === "A");
  }

  /** One synapse for all dimensions, or else a function that gives the list for a known number of them. */
  readEach(
    cursor: Cursor<Spec.Synapse> | undefined,
    defaultTau: number,
  ): { synapse?: Synapse; listFor?(size: number, owner: string): SynapseList } {
    const times = listIn(cursor);
    if (!cursor || !times) return { synapse: this.read(cursor, defaultTau) };
    if (times.isList && times.length === 0) times.reject(`${times.name} is empty`, "give a number for each dimension");
    const list = !cursor.isMap
      ? times
          .items()
          .flatMap((item) => (item.value === "none" ? [0] : readNumbers(item, { atLeast: 0 })))
          .map((tau) => this.lowpass(tau))
      : formIn(cursor) === "delay"
        ? this.readDelays(times)
        : readNumbers(times, { above: 0 }).map((tau) => this.alpha(cursor, tau));
    return {
      listFor(size, owner) {
        if (list.length !== size && list.length !== 1)
          times.reject(
            `${times.name} has ${count(list.length, "value")}, but ${owner} has ${count(size, "dimension")}`,
            "give one for each dimension, or one number for all",
          );
        return range(size).map((k) => list[k % list.length]);
      },
    };
  }

  private lowpass(tau: number): Synapse | undefined {
    if (tau === 0) return undefined;
    return cached(this.known, tau, () => this.registerLowpass(lowpass(tau, this.dt), lowpassSystem(tau)));
  }

  alpha(at: Cursor<unknown>, tau: number): Synapse {
    return this.filter(at, alphaSystem(tau), false, `alpha(${tau})`);
  }

  private register(synapse: Synapse, initialiser: Initialiser): Synapse {
    this.initialisers.set(synapse, initialiser);
    return synapse;
  }

  /** Registers a low-pass. One with a single state needs no initialiser, since that state is its output. */
  private registerLowpass(filter: Filter, system: StateSpace): Synapse {
    if (filter.states.length === 1) return filter;
    const form = zeroOrderHold(system, this.dt);
    const initialiser = atRest(stateNames(form), () => restingState(form));
    return this.register(filter, initialiser);
  }

  private finite(cursor: Cursor<unknown>, { taps }: Taps): Synapse {
    return cached(this.known, `taps ${taps}`, () => {
      const filter = finiteFilter(taps);
      requireFinite(cursor, filter);
      // At rest, state k holds the input times the sum of the taps after k.
      const tails = (): number[] | undefined => {
        const gain = total(taps, (tap) => tap);
        let rest = gain;
        const states = taps.map((tap) => {
          rest -= tap;
          return rest / gain;
        });
        return Math.abs(gain) > 1e-9 ? states : undefined;
      };
      return this.register(filter, atRest(filter.states.slice(0, -1), tails));
    });
  }

  private filter(cursor: Cursor<unknown>, system: StateSpace, own: boolean, label = JSON.stringify(system)): Synapse {
    return cached(this.known, `${own} ${label}`, () => {
      const form = realise(system, this.dt);
      const filter = linearFilter(form, label);
      requireFinite(cursor, filter);
      if (form.error > MOST_ERROR) {
        cursor.scope.problems.warnOfPrecision(
          cursor.place,
          `32 bits cannot hold this filter: its response may be off by ${brief(100 * Math.min(1, form.error), 2)} % of its peak`,
          "chain filters of lower order through nodes, or use --backend reference",
        );
      }
      if (!isStable(form)) {
        cursor.scope.problems.warn(
          cursor.place,
          "the filter is unstable, so its output may grow without bound",
          "that is fine for an integrator or an oscillator; otherwise check its signs",
        );
      }
      const initialiser = own ? fromOwnStates(form, system) : atRest(stateNames(form), () => restingState(form));
      return this.register(filter, initialiser);
    });
  }

  private readDelays(cursor: Cursor<Spec.Scalars>): SynapseList {
    const seconds = readNumbers(cursor, { atLeast: 0, atMost: MOST_STEPS * this.dt });
    const counts = seconds.map((each) => each && Math.max(1, stepsIn(each, this.dt)));
    const rounded = counts.findIndex((steps, k) => Math.abs(seconds[k] / this.dt - steps) > TIME_TOLERANCE);
    if (rounded >= 0) {
      cursor.scope.problems.warn(
        cursor.place,
        `the delay${seconds.length > 1 ? ` of dimension ${rounded}` : ""} is not a whole number of steps, so it becomes ${brief(counts[rounded] * this.dt)} s`,
        "make it a multiple of dt",
      );
    }
    return counts.map((steps) => {
      const label = `delay(${steps})`;
      return steps === 0 ? undefined : cached(this.known, label, (): Synapse => ({ kind: "delay", label, steps }));
    });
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
    const { rows, columns, values } = readRows(cursor);
    const initialiser = this.initialisers.get(synapse);
    const order = initialiser?.own ?? 1;
    const forAll = values.length === order && (rows === 1 || columns === 1);
    if (!forAll && (rows !== outputs || columns !== order)) {
      const expected = initialiser?.own
        ? `${count(order, "state")}, or a row of them for each output`
        : "one number, or one for each output";
      cursor.reject(
        `initial is ${rows} x ${columns}, but the synapse has ${count(outputs, "output")}`,
        `give ${expected}`,
      );
    }
    const given = range(outputs).map((k) => [
      ...values.subarray(forAll ? 0 : k * order, forAll ? order : (k + 1) * order),
    ]);
    if (!initialiser) return { [synapse.kind === "delay" ? "output" : synapse.output]: given.flat() };
    const states = given.map(
      (each) =>
        initialiser.states(each) ??
        cursor.reject(
          "this filter cannot rest at an output other than 0",
          "write it as {A, B, C, D}, and give its states",
        ),
    );
    return Object.fromEntries(Object.keys(states[0]).map((name) => [name, states.map((state) => state[name])]));
  }
}
