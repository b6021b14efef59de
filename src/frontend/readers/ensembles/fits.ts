/** Reads how an origin's decoders are to be fitted to a simulation. */

import { type Expr, identityFunction } from "../../../ir/expr/expr.ts";
import { linearise } from "../../../ir/expr/program.ts";
import { range, type Table } from "../../../ir/matrix.ts";
import type { Ensemble, Fit, Input, Origin } from "../../../ir/model/model.ts";
import { firstStepFrom, lastStepUntil, type Signal } from "../../../ir/signal.ts";
import { fourierSignal } from "../../../nef/fourier.ts";
import { ballPoints } from "../../../numerics/sampling/sphere.ts";
import { brief, count } from "../../../support/diagnostics/format.ts";
import { reject, within } from "../../../support/diagnostics/problems.ts";
import { subKey } from "../../../support/random-stream.ts";
import type { Cursor, Key } from "../../cursor.ts";
import { namesDataFile } from "../../data/read-data.ts";
import type * as Spec from "../../generated/spec.ts";
import { DEFAULT_TAU } from "../connections/synapses.ts";
import type { ReadContext } from "../context.ts";
import { asVectors, readMatrix } from "../matrices.ts";
import { readFileSignal } from "../recordings.ts";
import { readSignal, requireBelowNyquist } from "../signals.ts";
import { numberOr, readFunction, wholeOr } from "../values.ts";

type Written = Cursor<Spec.Fit>;
type Fitted = Pick<Origin, "fit" | "size" | "function">;

const KEYS: Record<Fit["method"], Key<Spec.Fit>[]> = {
  time: ["from", "to", "synapse", "signal"],
  steady_state: ["input", "points", "transient"],
  band_limited: ["input", "high", "power", "time", "synapse"],
};

class FitReader {
  constructor(
    private readonly cursor: Written,
    private readonly given: Cursor<Spec.Function> | undefined,
    private readonly ensemble: Ensemble,
    private readonly context: ReadContext,
  ) {}

  private signal(cursor: Cursor<Spec.Signal>, stream: string, size?: number): Signal {
    const { dt, time } = this.context;
    return readSignal(cursor, { dt, time, key: subKey(this.ensemble.key, stream), size });
  }

  private common(): Pick<Fit, "place" | "inputs"> {
    const map = this.cursor.get("inputs");
    const replaced = (map?.keys() ?? []).map((name): [string, Signal] => {
      const at = (map as NonNullable<typeof map>).need(name);
      const { path, signal } = this.context.findInput(name, at.place, "key");
      return [path, this.signal(at, `fit ${name}`, signal.size)];
    });
    return { place: this.cursor.place, inputs: new Map(replaced) };
  }

  private driven(): Input {
    const named = this.cursor.need("input", "name the input that drives the ensemble");
    return this.context.findInput(named.value, named.place);
  }

  private functionOf(size: number): readonly Expr[] {
    return this.given ? readFunction(this.given, size) : identityFunction(size);
  }

  private target(): Signal {
    const signal = this.cursor.get("signal");
    if (signal && this.given) signal.reject("a fit takes a function or a signal, not both", "keep one of them", "key");
    if (typeof signal?.value === "string" && namesDataFile(signal.value))
      return readFileSignal(signal as Cursor<string>, this.context);
    if (signal) return this.signal(signal, "fit signal");
    if (!this.given)
      return this.cursor.reject(
        "a fit by time has nothing to fit",
        "give the origin a function of t, or the fit a signal file",
        "key",
      );
    const exprs = readFunction(this.given, undefined, ["t"]);
    return { size: exprs.length, waveform: { kind: "expression", program: linearise(exprs) } };
  }

  time(): Fitted {
    const { cursor, context } = this;
    const from = numberOr(cursor.get("from"), 0, { atLeast: 0 });
    const to = numberOr(cursor.get("to"), context.time);
    const first = Math.max(1, firstStepFrom(from, context.dt));
    const last = lastStepUntil(to, context.dt);
    if (first > last || last > lastStepUntil(context.time, context.dt)) {
      const message = `the fit's window, from ${brief(from)} to ${brief(to)} s, is ${first > last && from <= context.time ? "empty" : `outside its run of ${brief(context.time)} s`}`;
      reject(
        within(cursor.place, cursor.has("to") ? "to" : "from"),
        message,
        "keep from before to, and both within the spec's time",
      );
    }
    const target = this.target();
    const common = this.common();
    const synapse = context.synapses.read(cursor.get("synapse"), DEFAULT_TAU);
    return { size: target.size, function: undefined, fit: { ...common, method: "time", from, to, target, synapse } };
  }

  /** Random points in a ball. It has the ensemble's radius if the input has the size of the ensemble or of one member. */
  private drawnPoints(rows: number, columns: number, argument: number): Table {
    const { key, dimensions, radius } = this.ensemble;
    const parts = range(columns / argument).map((part) =>
      ballPoints(subKey(key, `fit points ${part}`), argument, rows),
    );
    const element = (row: number, k: number): number =>
      parts[Math.floor(k / argument)][row * argument + (k % argument)] *
      (argument === dimensions ? radius[k % argument] : 1);
    const values = new Float64Array(rows * columns).map((_, at) => element(Math.floor(at / columns), at % columns));
    return { rows, columns, values };
  }

  steady_state(): Fitted {
    const { cursor, ensemble } = this;
    const { path, signal, label } = this.driven();
    const argument = signal.size === ensemble.length * ensemble.dimensions ? ensemble.dimensions : signal.size;
    const given = cursor.get("points");
    const defaultCount = Math.min(1000, 250 * argument);
    const points =
      given?.isList || given?.isMap
        ? asVectors(
            given,
            readMatrix(given, {
              rows: defaultCount,
              columns: signal.size,
              key: () => subKey(ensemble.key, "fit points"),
            }),
            signal.size,
            `${label} has ${count(signal.size, "dimension")}`,
          )
        : this.drawnPoints(
            wholeOr(given?.scalar(), defaultCount, { atLeast: 1, atMost: 100_000 }),
            signal.size,
            argument,
          );
    const exprs = this.functionOf(argument);
    const transient = numberOr(cursor.get("transient"), 0.5, { above: 0, atMost: 1000 });
    const fit = {
      ...this.common(),
      method: "steady_state" as const,
      input: path,
      function: exprs,
      points,
      argument,
      transient,
    };
    return { size: exprs.length, function: argument === ensemble.dimensions ? exprs : undefined, fit };
  }

  band_limited(): Fitted {
    const { cursor, ensemble, context } = this;
    const { path, signal } = this.driven();
    const time = numberOr(cursor.get("time"), 10, { atLeast: 2 * context.dt, atMost: 10_000 });
    const high = numberOr(cursor.get("high"), 10, { atLeast: 1 / time });
    requireBelowNyquist(cursor.get("high") ?? cursor, high, context.dt);
    const { radius, dimensions, key } = ensemble;
    const power = (k: number): number =>
      numberOr(cursor.get("power"), (0.5 * radius[k % dimensions]) / Math.sqrt(dimensions), { above: 0 });
    const band = { base: 1 / time, high, key: subKey(key, "fit band") };
    const bands = range(signal.size).map((k) => ({ ...band, power: power(k) }));
    const exprs = this.functionOf(dimensions);
    const synapse = context.synapses.read(cursor.get("synapse"), DEFAULT_TAU);
    return {
      size: exprs.length,
      function: exprs,
      fit: {
        ...this.common(),
        method: "band_limited",
        input: path,
        function: exprs,
        signal: fourierSignal(bands, true),
        time,
        synapse,
      },
    };
  }
}

/** @param ofOrigin The origin's function. The fit may have it instead. */
export function readFit(
  cursor: Written,
  ofOrigin: Cursor<Spec.Function> | undefined,
  ensemble: Ensemble,
  context: ReadContext,
): Fitted {
  const method = cursor.need("method", "give time, steady_state or band_limited").value;
  cursor.allowOnly(["method", "inputs", "function", ...KEYS[method]], `is not a key of a fit by ${method}`);
  if (ofOrigin) cursor.forbid(["function"], "is given by the origin too");
  if (ofOrigin?.isMap) ofOrigin.reject("a fit cannot take a table", "give an expression");
  return new FitReader(cursor, ofOrigin ?? cursor.get("function"), ensemble, context)[method]();
}
