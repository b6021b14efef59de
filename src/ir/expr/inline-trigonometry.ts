/**
 * sin and cos as polynomials, which the engine inlines into a loop. They are within 3 units in the last place, and
 * several times as fast as its own functions, whose branches mispredict and whose large arguments take a slow path.
 */

/** π/2 is the sum of these. The first three have 26 bits, so their products with a count below 2^27 are exact. */
const PART_1 = 1.5707963109016418;
const PART_2 = 1.5893254712295857e-8;
const PART_3 = 6.123233932053594e-17;
const PART_4 = 6.36831716351095e-25;
const LARGEST = 2e8;
/** Adding and subtracting this rounds to a whole number. */
const ROUNDER = 1.5 * 2 ** 52;
/** sin(r + k π/2) = SIGNS[k % 4] sin(r) + SIGNS[k % 4 + 3] cos(r) */
const SIGNS = Float64Array.of(1, 0, -1, 0, 1, 0, -1);

/** sin(x + quarters · π/2), by the Taylor series about the nearest multiple of π/2. */
function shiftedSine(x: number, quarters: number): number {
  const count = x * (2 / Math.PI) + ROUNDER - ROUNDER;
  const r = x - count * PART_1 - count * PART_2 - count * PART_3 - count * PART_4;
  const z = r * r;
  const sine =
    r +
    r *
      z *
      (-0.16666666666666666 +
        z *
          (0.008333333333333333 +
            z *
              (-0.0001984126984126984 +
                z *
                  (2.7557319223985893e-6 +
                    z *
                      (-2.505210838544172e-8 +
                        z * (1.6059043836821613e-10 + z * (-7.647163731819816e-13 + z * 2.8114572543455206e-15)))))));
  const cosine =
    1 +
    z *
      (-0.5 +
        z *
          (0.041666666666666664 +
            z *
              (-0.001388888888888889 +
                z *
                  (2.48015873015873e-5 +
                    z *
                      (-2.755731922398589e-7 +
                        z * (2.08767569878681e-9 + z * (-1.1470745597729725e-11 + z * 4.779477332387385e-14)))))));
  const k = (count + quarters) & 3;
  return SIGNS[k] * sine + SIGNS[k + 3] * cosine;
}

export const inlineTrigonometry = {
  sin: (x: number): number => (Math.abs(x) < LARGEST ? shiftedSine(x, 0) : Math.sin(x)),
  cos: (x: number): number => (Math.abs(x) < LARGEST ? shiftedSine(x, 1) : Math.cos(x)),
};
