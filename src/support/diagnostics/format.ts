/** Numbers and lists as messages show them. */

export const count = (amount: number, noun: string, plural = `${noun}s`): string =>
  `${`${amount}`.replace(/\B(?=(\d{3})+$)/g, ",")} ${amount === 1 ? noun : plural}`;

export const brief = (value: number, digits = 6): string => `${Number(value.toPrecision(digits))}`;

export function byteSize(bytes: number): string {
  const unit = Math.max(0, Math.min(4, Math.floor(Math.log2(bytes) / 10)));
  return `${brief(bytes / 1024 ** unit, 3)} ${["B", "KiB", "MiB", "GiB", "TiB"][unit]}`;
}

/** The first few, and how many more there are. */
export function listing(items: readonly string[], most = 12): string {
  const shown = items.slice(0, most).join(", ");
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

export const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
