/**
 * Splits functions into ridges: functions of one direction, g(v · x). A neuron is itself a ridge along its encoder, so
 * neurons that share a ridge's direction spend nothing on the other dimensions. Vectors are in units of the radius.
 */

import { type Expr, elementName, mul, sum, variable } from "../../ir/expr/expr.ts";
import { atOrigin, linearWeightsOf, type Slopes, slopeFinder } from "../../ir/expr/slopes.ts";
import { dot } from "../../numerics/state-space/state-space.ts";

export type Coordinates = readonly number[];

/** The part of an output that varies along a unit vector. `along` is an expression in x, to be read on that line. */
export interface Ridge {
  readonly direction: Coordinates;
  readonly along: Expr;
}

/** An output is `linear` · x, plus its ridges, plus a rest that is some other function of the `tangled` directions. */
export interface Parts {
  readonly linear: Coordinates;
  readonly ridges: readonly Ridge[];
  readonly tangled: readonly Coordinates[];
}

const MOST_TERMS = 1024;
const NEARLY_ONE = 1 - 1e-9;

export const lengthOf = (vector: Coordinates): number => Math.sqrt(dot(vector, vector));
export const scaledBy = (vector: Coordinates, factor: number): number[] => vector.map((value) => value * factor);
export const unit = (vector: Coordinates): number[] => scaledBy(vector, 1 / lengthOf(vector));
export const areParallel = (a: Coordinates, b: Coordinates): boolean => Math.abs(dot(a, b)) > NEARLY_ONE;

/** Unit vectors that extend the orthonormal `basis` to span the `vectors` too, by Gram and Schmidt's method. */
export function extension(basis: readonly Coordinates[], vectors: readonly Coordinates[]): Coordinates[] {
  const all = [...basis];
  for (const vector of vectors) {
    if (all.length === vector.length) break;
    const rest = [...vector];
    for (const known of all) {
      const overlap = dot(rest, known);
      for (let k = 0; k < rest.length; k++) rest[k] -= overlap * known[k];
    }
    if (lengthOf(rest) > 1e-6 * lengthOf(vector)) all.push(unit(rest));
  }
  return all.slice(basis.length);
}

const isAffine = (slopes: Slopes): boolean => [...slopes.values()].every(Number.isFinite);

/** The terms of a sum that are not affine, each with its factor. The affine ones go to `addAffine`. */
function termsOf(expr: Expr, slopesOf: (expr: Expr) => Slopes, addAffine: (term: Expr, factor: number) => void) {
  const terms: { term: Extract<Expr, { args: unknown }>; factor: number }[] = [];
  const pending = [{ term: expr, factor: 1 }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { term, factor } = next;
    if (!("args" in term) || isAffine(slopesOf(term))) {
      addAffine(term, factor);
      continue;
    }
    const weights = linearWeightsOf(term);
    const inner = term.args.flatMap((arg, k) =>
      arg.op === "const" ? [] : [{ term: arg, factor: factor * weights[k] }],
    );
    // A sum that reuses its parts could have exponentially many terms.
    if (inner.every((each) => Number.isFinite(each.factor)) && terms.length + pending.length < MOST_TERMS)
      pending.push(...inner);
    else terms.push({ term, factor });
  }
  return terms;
}

/** Makes a function that splits an expression in `x0`, `x1`, .... */
export function splitter(radius: Coordinates): (expr: Expr) => Parts {
  const slopesOf = slopeFinder();
  const gradientOf = (affine: Expr): number[] => radius.map((r, k) => r * (slopesOf(affine).get(elementName(k)) ?? 0));

  /** The directions of the largest affine parts of a term, which are all that it depends on. */
  function formsOf(term: Expr): Coordinates[] {
    const forms: Coordinates[] = [];
    const seen = new Set([term]);
    for (const part of seen) {
      const slopes = slopesOf(part);
      if (!isAffine(slopes) && "args" in part) for (const arg of part.args) seen.add(arg);
      else if (slopes.size > 0) forms.push(unit(gradientOf(part)));
    }
    return forms;
  }

  /** With unit vectors a and b, (a · x)(b · x) = (((a + b) · x)² - ((a - b) · x)²) / 4. */
  function diagonalsOf(a: Coordinates, b: Coordinates, factor: number): Ridge[] {
    return [1, -1].map((sign) => {
      const diagonal = a.map((value, k) => value + sign * b[k]);
      const projection = sum(
        diagonal.flatMap((value, k) => (value === 0 ? [] : [mul(value / radius[k], variable(elementName(k)))])),
      );
      return { direction: unit(diagonal), along: mul((sign * factor) / 4, mul(projection, projection)) };
    });
  }

  return (expr) => {
    const linear = radius.map(() => 0);
    const forms = formsOf(expr);
    if (!isAffine(slopesOf(expr)) && forms.every((form) => areParallel(form, forms[0])))
      return { linear, ridges: [{ direction: forms[0], along: expr }], tangled: [] };
    const addAffine = (term: Expr, factor: number): void => {
      for (const [k, slope] of gradientOf(term).entries()) linear[k] += factor * slope;
    };
    const ridges: Ridge[] = [];
    const tangled: Coordinates[] = [];
    for (const { term, factor } of termsOf(expr, slopesOf, addAffine)) {
      const own = formsOf(term);
      if (own.every((form) => areParallel(form, own[0]))) ridges.push({ direction: own[0], along: mul(factor, term) });
      else if (term.op === "mul" && term.args.every((arg) => isAffine(slopesOf(arg)))) {
        const [a, b] = term.args.map(gradientOf);
        ridges.push(...diagonalsOf(unit(a), unit(b), factor * lengthOf(a) * lengthOf(b)));
        // (a · x + c)(b · x + d) also has the linear part d a + c b.
        const [c, d] = atOrigin(term.args, radius.length).map((each) => (each.op === "const" ? each.value : 0));
        addAffine(term.args[0], factor * d);
        addAffine(term.args[1], factor * c);
      } else tangled.push(...own);
    }
    return { linear, ridges, tangled };
  };
}
