/** How much of a neuron's spike noise passes the synapses that read it. */

import { range } from "../../ir/matrix.ts";
import { USUAL_NOISE } from "../../numerics/solvers/ridge/method.ts";
import { total } from "../../support/collections.ts";

/** Active neurons fire at these shares of their largest rate, about equally often. */
const RATE_SHARES = [0.15, 0.4, 0.6, 0.8];
const HARMONICS = range(8).map((k) => k + 1);

/**
 * The variance of an active neuron's filtered spikes, in its largest rate squared. A regular train at the rate r has the
 * power 2 r² at each harmonic k r, and a low-pass leaves 1 / (1 + (2π k r τ)²) of that. One slow low-pass leaves 1 / (12 τ²) in all.
 * @param taus The time constants of the low-pass filters that it passes in turn.
 */
export function spikeVariance(maxRate: number, taus: readonly number[]): number {
  const passed = (frequency: number): number =>
    taus.reduce((gain, tau) => gain / (1 + (2 * Math.PI * frequency * tau) ** 2), 1);
  return (
    total(RATE_SHARES, (share) => total(HARMONICS, (k) => 2 * share ** 2 * passed(k * share * maxRate))) /
    RATE_SHARES.length
  );
}

/**
 * Spikes also stray from the rate curve when the signal changes, by about this share of the largest rate. A steep function has
 * large decoders that cancel, and needs more, the more neurons it has. The constants are fitted to simulations.
 * @param steepness The function's largest slope, in its largest value per radius.
 */
export const strayNoise = (steepness: number, neuronsPerDimension: number): number =>
  Math.max(0.02, 0.005 * steepness * (neuronsPerDimension / 100) ** 0.25);

/**
 * Less noise than usual makes a solve at least twice as long. That is most of a compile for this many uniform neurons. Along a
 * few directions, fewer points pay for it, up to this many neurons in each.
 */
const MOST_NEURONS_BELOW_USUAL = 1000;
const MOST_PER_LINE_BELOW_USUAL = 2000;

const rounded = (noise: number): number => Number(noise.toPrecision(2));

/** The least `decoder_noise` that keeps the solve quick, for encoders along so many `lines`, or else uniform. */
export const affordableNoise = (neurons: number, lines?: number): number =>
  rounded(USUAL_NOISE * Math.min(1, neurons / (lines ? lines * MOST_PER_LINE_BELOW_USUAL : MOST_NEURONS_BELOW_USUAL)));

/**
 * `decoder_noise`, for neurons that are active half the time. It is a share of the highest rate at any point, which is that of
 * the fastest neuron, a third above the typical one.
 * @param peak The typical neuron's highest rate at any point, as a share of its largest. It is small in many dimensions.
 */
export function decoderNoise(variance: number, stray: number, peak: number, affordable: number): number {
  const needed = Math.sqrt(variance / 2 + stray ** 2) / ((4 / 3) * peak);
  return Math.max(rounded(needed), affordable);
}
