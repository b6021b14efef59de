/** Band-limited random signals, as sums of sines. */

import type { Signal } from "../ir/signal.ts";
import { type StreamKey, subKey, uniformAt } from "../support/random-stream.ts";

interface Band {
  /** The lowest frequency, of which the others are multiples, and the highest. */
  readonly base: number;
  readonly high: number;
  /** The RMS over one period. */
  readonly power: number;
  readonly key: StreamKey;
}

function drawSeries(bands: readonly Band[], flat: boolean) {
  return bands.map(({ base, high, power, key }, dimension) => {
    const own = subKey(key, dimension);
    const harmonics = new Float64Array(Math.floor(high / base + 1e-9));
    const drawn = harmonics.map((_, n) => uniformAt(own, 2 * n) / (flat ? 1 : n + 1));
    const rms = Math.sqrt(drawn.reduce((sum, amplitude) => sum + amplitude ** 2 / 2, 0));
    return {
      base,
      amplitudes: drawn.map((amplitude) => (amplitude * power) / rms),
      phases: harmonics.map((_, n) => uniformAt(own, 2 * n + 1)),
    };
  });
}

/** A sum of sines with random phases, for each band. Amplitudes are random too, and fall as 1 / f unless `flat`. */
export function fourierSignal(bands: readonly Band[], flat = false): Signal {
  const series = drawSeries(bands, flat);
  return { size: bands.length, waveform: { kind: "fourier", series } };
}

/** The same with equal amplitudes, so that only the phases are random. */
export function whiteSignal(bands: readonly Band[], dt: number): Signal {
  const series = drawSeries(bands, true).map((own, k) => ({
    ...own,
    amplitudes: own.amplitudes.fill(bands[k].power * Math.sqrt(2 / own.amplitudes.length)),
    // At half the step rate, the samples are ±sin(phase). Only an odd eighth of a turn gives them a sine's power.
    phases: own.phases.map((phase, n) =>
      (n + 1) * own.base * dt > 0.5 - 1e-9 ? (Math.floor(4 * phase) + 0.5) / 4 : phase,
    ),
  }));
  return { size: bands.length, waveform: { kind: "fourier", series } };
}
