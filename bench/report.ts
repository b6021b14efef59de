/** Means, medians, and tables in Markdown. */

export function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const medianOf = <K extends string>(runs: readonly Record<K, number>[], key: K): number =>
  median(runs.map((run) => run[key]));

export const geometricMean = (values: readonly number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export const figure = (value: number): string => `${Number(value.toPrecision(3))}`;

export const row = (...cells: (string | number)[]): void =>
  console.log(`| ${cells.map((cell) => (typeof cell === "number" ? figure(cell) : cell)).join(" | ")} |`);

export function heading(title: string, ...columns: string[]): void {
  console.log(`\n### ${title}\n`);
  row(...columns);
  row(...columns.map(() => "---"));
}

/** The value beside its target. A miss makes the benchmark fail. */
export function against(
  value: number,
  unit: string,
  { atLeast, atMost }: { atLeast?: number; atMost?: number },
): string {
  if (atLeast === undefined && atMost === undefined) return `${figure(value)}${unit}`;
  const met = value >= (atLeast ?? value) && value <= (atMost ?? value);
  if (!met) process.exitCode = 1;
  return `${figure(value)}${unit} (${atLeast === undefined ? `≤ ${atMost}` : `≥ ${figure(atLeast)}`}${met ? "" : ", MISSED"})`;
}
