import { range } from "d3-array";
import { scaleLinear } from "d3-scale";
import { cssVariables, DARK, LIGHT, type Palette } from "../../charts/palette.ts";

export interface Theme extends Palette {
  /** Colour maps: from zero to the largest value, and from most negative to most positive. */
  readonly magnitudes: readonly string[];
  readonly signs: readonly string[];
}

const SHADES = 65;

function shades(...stops: string[]): string[] {
  const places = stops.map((_, k) => (k * (SHADES - 1)) / (stops.length - 1));
  return range(SHADES).map(scaleLinear(places, stops));
}

/** Follows the system's choice of light or dark. Gives a function that returns the current theme. */
export function watchTheme(changed: () => void): () => Theme {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const apply = (): Theme => {
    const palette = dark.matches ? DARK : LIGHT;
    const { surface, background, negative, positive, text } = palette;
    document.documentElement.style.cssText = cssVariables(palette);
    return { ...palette, magnitudes: shades(surface, negative, text), signs: shades(negative, background, positive) };
  };
  let theme = apply();
  dark.onchange = () => {
    theme = apply();
    changed();
  };
  return () => theme;
}
