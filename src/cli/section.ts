import { table } from "./terminal.ts";

const MOST_ROWS = 40;

export const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;

/** A table after an empty line, cut to its first rows, or nothing if it has none. */
export function section(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const rest = rows.length > MOST_ROWS ? `\n... and ${rows.length - MOST_ROWS} more; --json lists them all` : "";
  return rows.length === 0 ? "" : `\n\n${table([heading, ...rows.slice(0, MOST_ROWS)])}${rest}`;
}
