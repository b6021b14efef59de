import type { Feed, InputOverride, Panel } from "../protocol.ts";
import { button, html } from "./dom.ts";
import { columnNames } from "./plots.ts";

/** A slider for each dimension of an input. It follows the spec's signal until it is moved, and again once released. */
export function createSliders(
  panel: Panel,
  feed: Feed,
  setOverride: (dimension: number, value: number | null) => void,
) {
  const [min, max] = panel.range ?? feed.range ?? [-1, 1];
  const rows = columnNames({ panel, feed }).map((name, k) => {
    const dimension = panel.index?.[k] ?? k;
    const slider = html("input", { type: "range", min, max, step: (max - min) / 200, "aria-label": name });
    const number = html("input", { type: "number", step: "any", "aria-label": `Value of ${name}` });
    const release = button("Release", () => {
      setOverride(dimension, null);
      slider.focus();
    });
    release.title = "Give it back to the spec's signal";
    slider.oninput = () => setOverride(dimension, slider.valueAsNumber);
    number.onchange = () => Number.isFinite(number.valueAsNumber) && setOverride(dimension, number.valueAsNumber);
    const element = html("div", { class: "slider" }, html("span", { title: name }, name), slider, number, release);
    return { dimension, slider, number, release, element };
  });
  return {
    element: html("div", { class: "sliders" }, ...rows.map(({ element }) => element)),
    show(signal: Float32Array | undefined, override: InputOverride): void {
      rows.forEach(({ dimension, slider, number, release }, k) => {
        const value = override[dimension] ?? signal?.[k] ?? 0;
        release.disabled = typeof override[dimension] !== "number";
        // A slider that the user is moving is ahead of the server.
        if (!slider.matches(":active") && (release.disabled || !slider.matches(":focus"))) slider.valueAsNumber = value;
        if (!number.matches(":focus")) number.value = String(Number(value.toFixed(3)));
      });
    },
  };
}
