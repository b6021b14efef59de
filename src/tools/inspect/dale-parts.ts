/** Finds what `dale` adds to a probe's error, by running one connection with it and without it in the ideal model. */

import type { Ensemble, Model } from "../../ir/model/model.ts";
import { interneuronsOf, type Projection, specialProjections } from "../../ir/model/projection.ts";
import { amongLoops } from "../../passes/loops.ts";
import { upstream, withEnsemble, withSteadyRates } from "./experiments.ts";
import { lagOf } from "./lag.ts";
import { distance } from "./tally.ts";

/** `rmse`, `distortion` and `noise` are RMS values at the probe. */
export interface DalePart {
  /** The connection. */
  readonly path: string;
  /** Its squared error over the sum of all parts', from 0 to 1. */
  readonly share: number;
  readonly rmse: number;
  /** What it adds with steady rates, which includes the lag. */
  readonly distortion: number;
  /** What the spikes of the source and the interneurons add to that. */
  readonly noise: number;
  /** The seconds by which it delays the probe, or null if no shift of up to a quarter of the run fits. */
  readonly lag: number | null;
}

/** The connections with `dale` that the model's probes depend on. */
export function daleUpstream(model: Model): Projection[] {
  const live = upstream(model);
  return specialProjections(model).filter(({ dale, post }) => dale && live.has(post.object));
}

/** The independent error that makes `whole` of `part`. */
const excess = (whole: number, part: number): number => Math.sqrt(Math.max(0, whole ** 2 - part ** 2));

/**
 * @param trace Runs a model, and gives the samples of the probe, which has `columns` and a sample each `period` seconds.
 * `exact` is the trace of the ideal.
 */
export async function dalePart(
  projection: Projection,
  { real, ideal, exact }: { real: Model; ideal: Model; exact: Float32Array },
  trace: (model: Model) => Promise<Float32Array>,
  { columns, period }: { columns: number; period: number },
): Promise<Omit<DalePart, "share">> {
  const { path, source, post, weights } = projection;
  const spiking = (name: string): Ensemble => real.objects.get(name) as Ensemble;
  const steady = (name: string): Ensemble => withSteadyRates(spiking(name), ideal.objects.get(name) as Ensemble);
  const run = (dale: Projection["dale"], ensembles: readonly Ensemble[]): Promise<Float32Array> => {
    const connections = ideal.connections.map((each) =>
      each.path === path && each.declared ? { ...each, declared: { ...each.declared, weights, dale } } : each,
    );
    return trace(ensembles.reduce(withEnsemble, { ...ideal, connections }));
  };
  const pool = interneuronsOf(projection);
  const steadyEnds = [steady(source.object), steady(post.object)];
  const steadyWithout = await run(undefined, steadyEnds);
  const steadyWith = await run(projection.dale, [...steadyEnds, { ...spiking(pool), mode: "rate" }]);
  const distortion = distance(steadyWith, steadyWithout);
  const shift = lagOf(steadyWith, steadyWithout, columns);
  const lag = shift === undefined ? null : shift * period;

  // Any change of input moves a neuron's spikes, so the difference of two runs would have the noise of what dale drives.
  // The target therefore has steady rates. On a loop dale drives its own source, whose spikes matter: there, errors are compared.
  const isLooped = source.object === post.object || amongLoops(real.connections).has(source.object);
  const ends = [spiking(source.object), isLooped ? spiking(post.object) : steady(post.object)];
  const without = await run(undefined, ends);
  const withDale = await run(projection.dale, [...ends, spiking(pool)]);
  if (isLooped) {
    const rmse = excess(distance(withDale, exact), distance(without, exact));
    return { path, rmse, distortion, noise: excess(rmse, distortion), lag };
  }
  const added = withDale.map((value, k) => value - without[k]);
  const steadilyAdded = steadyWith.map((value, k) => value - steadyWithout[k]);
  return { path, rmse: distance(withDale, without), distortion, noise: distance(added, steadilyAdded), lag };
}
