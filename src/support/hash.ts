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

/** FNV-1a over 32-bit words: enough to tell a damaged or mismatched file. */
export function checksum(bytes: Uint8Array): number {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >>> 2);
  let hash = 0x811c9dc5 | 0;
  for (let k = 0; k < words.length; k++) hash = Math.imul(hash ^ words[k], 0x01000193);
  return hash >>> 0;
}
