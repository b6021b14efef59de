/** Colours for plots and graphs. The series follow Okabe and Ito's hues, which colour-blind readers can tell apart. */

export interface Palette {
  readonly background: string;
  /** Behind a panel or a network. */
  readonly surface: string;
  readonly text: string;
  readonly muted: string;
  readonly grid: string;
  readonly axis: string;
  readonly good: string;
  readonly bad: string;
  /** The ends of a scale for signed values, such as weights. Its middle is the background. */
  readonly negative: string;
  readonly positive: string;
  readonly series: readonly string[];
}

export const LIGHT: Palette = {
  background: "#ffffff",
  surface: "#f4f6f8",
  text: "#1b1f24",
  muted: "#57606a",
  grid: "#e3e7eb",
  axis: "#7d8690",
  good: "#00755a",
  bad: "#b84300",
  negative: "#0072b2",
  positive: "#d55e00",
  series: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#6b6b6b"],
};

export const DARK: Palette = {
  background: "#14171c",
  surface: "#1e232a",
  text: "#e6e9ed",
  muted: "#a3acb7",
  grid: "#2e353e",
  axis: "#7d8690",
  good: "#3fcfa4",
  bad: "#ff9457",
  negative: "#56b4e9",
  positive: "#f5853f",
  series: ["#56b4e9", "#f5853f", "#2fc49a", "#e296c1", "#f0e442", "#4f83e3", "#b9a3f0", "#b8b8b8"],
};

/** The colours repeat. */
export const seriesColour = ({ series }: Palette, index: number): string => series[index % series.length];

/** Declarations such as `--text: #1b1f24;` and `--series-0: #0072b2;`. */
export const cssVariables = ({ series, ...named }: Palette): string =>
  [...Object.entries(named), ...series.map((colour, k) => [`series-${k}`, colour])]
    .map(([name, colour]) => `--${name}: ${colour};`)
    .join(" ");
