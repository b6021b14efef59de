import { type Palette, seriesColour } from "./palette.ts";

export interface LegendEntry {
  readonly name: string;
  readonly colour: string;
  readonly dashed?: boolean;
}

/** An entry for each line that has a name. */
export const lineEntries = (palette: Palette, names: readonly (string | undefined)[]): LegendEntry[] =>
  names.flatMap((name, k) => (name === undefined ? [] : [{ name, colour: seriesColour(palette, k) }]));

/** The one entry that stands for all dashed reference lines (an ideal or a target), if any are drawn. */
export const referenceEntry = (palette: Palette, name: string, drawn: boolean): LegendEntry[] =>
  drawn ? [{ name, colour: palette.text, dashed: true }] : [];
