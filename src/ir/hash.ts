/** Shifts and multipliers of a 32-bit mixer with very low bias (Wellons' "lowbias32"). */
export const MIXER = { shifts: [16, 15, 16], multipliers: [0x7feb352d, 0x846ca68b | 0] } as const;
const [SHIFT_1, SHIFT_2, SHIFT_3] = MIXER.shifts;
const [MULTIPLIER_1, MULTIPLIER_2] = MIXER.multipliers;
export const GOLDEN = 0x9e3779b9 | 0;

export function mix(word: number): number {
  let x = Math.imul(word ^ (word >>> SHIFT_1), MULTIPLIER_1);
  x = Math.imul(x ^ (x >>> SHIFT_2), MULTIPLIER_2);
  return x ^ (x >>> SHIFT_3);
}
