/** Chooses the directions of an ensemble's encoders, and shares out its neurons, from the functions that it decodes. */

import { elementColumns, evaluate } from "../../ir/expr/evaluate.ts";
import { type Expr, sum } from "../../ir/expr/expr.ts";
import { linearise } from "../../ir/expr/program.ts";
import { range } from "../../ir/matrix.ts";
import { gaussianVectors } from "../../numerics/sampling/sphere.ts";
import { dot, identitySquare } from "../../numerics/state-space/state-space.ts";
import { cached, total } from "../../support/collections.ts";
import { seedKey, subKey } from "../../support/random-stream.ts";
import { allocate, type Demand } from "./allocation.ts";
import type { Kinds } from "./kinds.ts";
import { areParallel, type Coordinates, extension, splitter } from "./ridges.ts";

/** One output that is decoded, and the factor on its error. */
export interface Output {
  readonly expr: Expr;
  readonly weight: number;
}

export interface Request {
  readonly neurons: number;
  readonly radius: Coordinates;
  readonly outputs: readonly Output[];
  readonly kinds: Kinds;
  /** Of an active neuron's filtered spikes, in its largest rate squared. */
  readonly variance: number;
  /** In one dimension, the only side that the spec's encoders allow. */
  readonly side?: number;
}

/** How neurons are shared out. It does not depend on the seed. */
export interface Design {
  /** The directions in which the functions bend, which are the first `bent`, and then those that complete the space. */
  readonly lines: readonly { readonly direction: Coordinates; readonly shares: Float64Array }[];
  readonly bent: number;
  /** An orthonormal basis of the dimensions in which a function is no sum of ridges, and their share of the neurons. */
  readonly tangled: readonly Coordinates[];
  readonly tangledShare: number;
}

/** Up to this many dimensions, a signal along one axis lies well within the points that decoders are fitted to. */
export const MOST_FOR_AXES = 4;
/** A tangled dimension has no closed form, and counts as this many straight ones. */
const TANGLED_WEIGHT = 4;
/**
 * Spikes follow a changing signal with errors that no synapse takes out, and a few neurons cannot follow their kind's mean
 * curve. These standard deviations stand for that, while a neuron is active and always, as shares of the largest rate.
 */
const ACTIVE_ERROR = 0.1;
const STEADY_ERROR = 0.02;

/** Beyond a few dimensions the frame is random, since real signals often lie along the axes, far out in the ball's tails. */
function frameOf(dimensions: number): readonly Coordinates[] {
  if (dimensions <= MOST_FOR_AXES) return identitySquare(dimensions);
  const values = gaussianVectors(subKey(seedKey(0), "frame"), dimensions, dimensions);
  return range(dimensions).map((k) => [...values.subarray(k * dimensions, (k + 1) * dimensions)]);
}

/** Undefined where encoders spread over the whole sphere are as good. */
export function design({ neurons, radius, outputs, kinds, variance, side }: Request): Design | undefined {
  const dimensions = radius.length;
  const { grid } = kinds;
  const split = splitter(radius);
  const parts = outputs.map(({ expr, weight }) => ({ ...split(expr), weight }));
  const ridges = parts.flatMap((each) => each.ridges);
  const forms = parts.flatMap((each) => each.tangled);
  // Neurons that serve any function of some dimensions serve the ridges there too.
  const tangled = forms.length > 0 ? extension([], [...forms, ...ridges.map(({ direction }) => direction)]) : [];
  if (tangled.length === dimensions) return undefined;

  const bent: Coordinates[] = [];
  for (const { direction } of forms.length > 0 ? [] : ridges) {
    if (!bent.some((known) => areParallel(known, direction))) bent.push(direction);
    if (bent.length > neurons) return undefined;
  }
  const straight = extension(extension(tangled, bent).concat(tangled), frameOf(dimensions));
  const lines = [...bent, ...straight];

  const profileOf = (exprs: readonly Expr[], direction: Coordinates, weight: number): Float64Array => {
    const points = Float64Array.from(grid.flatMap((s) => direction.map((value, k) => s * value * radius[k])));
    const values = evaluate(linearise([sum(exprs)]), elementColumns(points, dimensions), grid.length);
    return values.map((value) => (Number.isFinite(value) ? weight * value : 0));
  };
  const energyAlong = (direction: Coordinates): number =>
    total(parts, ({ linear, weight }) => (weight * dot(linear, direction)) ** 2);
  const meanEnergy = total(straight, energyAlong) / straight.length;
  const demands = new Map<string, { targets: Demand["targets"]; copies: number }>();
  const demandOfLine = lines.map((direction, k) => {
    const isBent = k < bent.length;
    // Directions that overlap share a slope between them.
    const overlap = isBent ? total(bent, (other) => dot(other, direction) ** 2) : 1;
    const slope = Math.sqrt(isBent || dimensions <= MOST_FOR_AXES ? energyAlong(direction) : meanEnergy) / overlap;
    const curves = (isBent ? parts : []).flatMap(({ ridges: own, weight }) => {
      const here = own.filter((ridge) => areParallel(ridge.direction, direction)).map(({ along }) => along);
      return here.length > 0 ? [profileOf(here, direction, weight)] : [];
    });
    const targets = [Float64Array.from(grid, (s) => slope * s), ...curves];
    const demand = cached(demands, targets.map((target) => Float32Array.from(target)).join(), () => ({
      targets,
      copies: 0,
    }));
    demand.copies++;
    return demand;
  });

  const tangledShare = (TANGLED_WEIGHT * tangled.length) / (TANGLED_WEIGHT * tangled.length + lines.length);
  const distinct = [...demands.values()];
  const variances = kinds.active.map((share) => share * (variance + ACTIVE_ERROR ** 2) + STEADY_ERROR ** 2);
  const shares = allocate(kinds, variances, distinct, (1 - tangledShare) * neurons, side);
  return {
    lines: lines.map((direction, k) => ({ direction, shares: shares[distinct.indexOf(demandOfLine[k])] })),
    bent: bent.length,
    tangled,
    tangledShare,
  };
}
