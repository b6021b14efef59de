import { total } from "../../support/collections.ts";

export const meanOf = (values: readonly number[]): number => total(values, (value) => value) / values.length;

/** The sample variance, with n - 1 in the denominator. */
export const varianceOf = (values: readonly number[], mean: number): number =>
  total(values, (value) => (value - mean) ** 2) / (values.length - 1);

/** P(|T| < √ν tan θ) for Student's t with a whole number ν of degrees of freedom, by its finite series in cos θ. */
function centralMass(theta: number, freedom: number): number {
  const cos = Math.cos(theta);
  const odd = freedom % 2;
  let sum = 0;
  for (let power = odd, term = cos ** odd; power <= freedom - 2; power += 2) {
    sum += term;
    term *= (cos * cos * (power + 1)) / (power + 2);
  }
  return odd ? (2 / Math.PI) * (theta + Math.sin(theta) * sum) : Math.sin(theta) * sum;
}

/** The value that Student's t exceeds with the probability `tail`, which is below 1/2. */
export function studentQuantile(tail: number, freedom: number): number {
  let low = 0;
  let high = Math.PI / 2;
  for (let halvings = 0; halvings < 52; halvings++) {
    const middle = (low + high) / 2;
    if (centralMass(middle, freedom) < 1 - 2 * tail) low = middle;
    else high = middle;
  }
  return Math.sqrt(freedom) * Math.tan(low);
}
