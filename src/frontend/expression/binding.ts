/** Binding of a vocabulary's vectors, and its powers. */

import { add, apply, constant, div, type Expr, floor, mul, sub } from "../../ir/expr/expr.ts";
import { range, type Table } from "../../ir/matrix.ts";
import { brief } from "../../support/diagnostics/format.ts";
import { timesVector } from "./linear-algebra.ts";
import { refuse, type Site } from "./site.ts";
import { bind, describe, isConstant, numbersOf, type Spectrum, smallCount, type Tensor } from "./tensor.ts";

/** The frequencies whose coefficients are real: 0, and for an even size the highest. */
const realFrequencies = (size: number): number[] => (size % 2 === 0 ? [0, size / 2] : [0]);
/** The others, each of which stands for its mirror image too. */
const complexFrequencies = (size: number): number[] => range((size - 1) >> 1).map((k) => k + 1);

/** Gives cos or sin of 2π f j / size. */
function waveOf(wave: (angle: number) => number, size: number): (f: number, j: number) => number {
  const turn = range(size).map((k) => wave((2 * Math.PI * k) / size));
  return (f, j) => turn[(f * j) % size];
}

/** The spectrum of a constant vector, if all its Fourier coefficients have size 1. */
function unitarySpectrum(vector: Tensor, site: Site): Spectrum | undefined {
  if (vector.columns || !isConstant(vector)) return undefined;
  const values = numbersOf(vector.items);
  const size = values.length;
  site.budget.products(size * size, site.at);
  const waves = [Math.cos, Math.sin].map((wave) => waveOf(wave, size));
  const coefficient = (f: number): number[] =>
    waves.map((wave) => values.reduce((total, value, j) => total + value * wave(f, j), 0));
  const [real, complex] = [realFrequencies(size), complexFrequencies(size)].map((list) => list.map(coefficient));
  if (![...real, ...complex].every((parts) => Math.abs(Math.hypot(...parts) - 1) < 1e-6)) return undefined;
  return {
    size,
    signs: real.map(([cosine]) => constant(Math.sign(cosine))),
    phases: complex.map(([cosine, sine]) => constant(Math.atan2(sine, cosine))),
  };
}

/** The inverse Fourier transform, from the signs, the cosines of the phases and their sines. */
function synthesis(size: number): Table {
  const [cos, sin] = [Math.cos, Math.sin].map((wave) => waveOf(wave, size));
  const columns = [
    ...realFrequencies(size).map((f) => (j: number) => cos(f, j)),
    ...[cos, sin].flatMap((wave) => complexFrequencies(size).map((f) => (j: number) => 2 * wave(f, j))),
  ];
  const values = new Float64Array(size * size).map((_, at) => columns[at % size](Math.floor(at / size)) / size);
  return { rows: size, columns: size, values };
}

/** The elements are made only if they are read, since a factor of a further binding needs just its spectrum. */
function fromSpectrum(spectrum: Spectrum, site: Site): Tensor {
  const { size, signs, phases } = spectrum;
  site.budget.operations(size, site.at);
  site.budget.products(size * size, site.at);
  let items: readonly Expr[] | undefined;
  return {
    pointer: true,
    spectrum,
    get items() {
      const waves = () => (["cos", "sin"] as const).flatMap((op) => phases.map((phase) => apply(op, phase)));
      if (!items) site.budget.operations(size ** 2 / ENTRIES_PER_OPERATION, site.at);
      items ??= timesVector(synthesis(size), [...signs, ...waves()], site);
      return items;
    },
  };
}

/** An entry of a table takes this much less memory than a tree does. */
const ENTRIES_PER_OPERATION = 8;

/** `a * b`, if it is a binding. Between unitary vectors, of which one is a power, that is a sum of phases. */
export function binding(a: Tensor, b: Tensor, site: Site): Tensor | undefined {
  const [size, other] = [a, b].map((side) => side.spectrum?.size ?? side.items.length);
  if (!(a.pointer || b.pointer) || size !== other) return undefined;
  const [first, second] =
    a.spectrum || b.spectrum ? [a, b].map((side) => side.spectrum ?? unitarySpectrum(side, site)) : [];
  if (first && second) {
    const signs = first.signs.map((sign, k) => mul(sign, second.signs[k]));
    return fromSpectrum({ size, signs, phases: first.phases.map((phase, k) => add(phase, second.phases[k])) }, site);
  }
  site.budget.bindings(1, [a, b], site.at);
  return { items: bind(a.items, b.items), pointer: true };
}

/** (-1)^round(p). No real number of size 1 lies between -1 and 1, so the sign follows the nearest whole power. */
function alternating(power: Expr): Expr {
  const whole = apply("round", power);
  return sub(1, mul(2, sub(whole, mul(2, floor(div(whole, 2))))));
}

/** A whole power from 1 to 1000 binds any vector to itself. Any other multiplies the phases of a unitary one. */
export function bindingPower(base: Tensor, exponent: Tensor, site: Site): Tensor {
  const { items } = base;
  const times = smallCount(exponent);
  if (times) {
    site.budget.bindings(times - 1, [base], site.at);
    return { items: range(times - 1).reduce((bound: readonly Expr[]) => bind(bound, items), items), pointer: true };
  }
  if (exponent.items.length > 1)
    refuse(site, `the power of a vocabulary's vector is ${describe(exponent)}`, "give one number, as in X^x0 * Y^x1");
  const spectrum =
    unitarySpectrum(base, site) ??
    refuse(
      site,
      "a vocabulary's vector can be bound to itself only a whole number of times, unless it is constant and unitary",
      'give the vocabulary "unitary: true"; or use a power from 1 to 1000, and ~ for the inverse',
    );
  const [power] = exponent.items;
  const negative = numbersOf(spectrum.signs).map((sign) => +(sign < 0));
  const flips = negative.reduce((total, flip) => total + flip, 0);
  if (flips > 0 && !(power.op === "const" && Number.isInteger(power.value)))
    site.warn(
      `this vector has a Fourier coefficient of -1, so its powers jump half way between whole ones, and A^p * A^q may have a similarity of only ${brief(1 - (2 * flips) / spectrum.size, 3)} to A^(p + q)`,
      'give the vocabulary "smooth_powers: true", which draws unitary vectors with no such coefficient',
    );
  const signs = spectrum.signs.map((sign, k) => (negative[k] ? alternating(power) : sign));
  return fromSpectrum({ ...spectrum, signs, phases: spectrum.phases.map((phase) => mul(phase, power)) }, site);
}
