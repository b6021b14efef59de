import { csvHeading } from "../../../io/csv/heading.ts";
import { html } from "./dom.ts";
import type { PlotTable } from "./plots.ts";

/** Nine digits always read back as the same 32-bit float. */
const digits = (value: number): number => Number(value.toPrecision(9));

export function downloadCsv(name: string, { headings, rows }: PlotTable): void {
  const lines = [`${headings.map(csvHeading).join(",")}\n`];
  for (const row of rows) lines.push(`${row.map(digits).join(",")}\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  html("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
