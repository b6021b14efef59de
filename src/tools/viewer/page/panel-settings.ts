import type { Panel } from "../protocol.ts";
import { button, field, html } from "./dom.ts";
import { NEURON_PLOTS } from "./plots.ts";

const wordsIn = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);
const numbersIn = (text: string): number[] => wordsIn(text).map(Number);
const isRange = (numbers: number[]) =>
  numbers.length === 2 && numbers.every(Number.isFinite) && numbers[0] < numbers[1];
const isIndex = (numbers: number[]) => numbers.every((k) => Number.isInteger(k) && k >= 0);

/** Asks for a panel's settings in a dialog. An empty field leaves a setting to its default. */
export function editPanel(panel: Panel, title: string, vocabularies: readonly string[], apply: (panel: Panel) => void) {
  const form = html("form", { method: "dialog" }, html("h2", {}, title));
  const readers: (() => [key: string, value: unknown])[] = [];
  const text = (key: "label" | "basis", label: string) => {
    const input = html("input", { value: panel[key] ?? "" });
    form.append(field(label, input));
    readers.push(() => [key, input.value.trim() || undefined]);
  };
  const numbers = (key: "index" | "range" | "domain", label: string) => {
    const [valid, example] = key === "index" ? [isIndex, "whole numbers, such as 0, 2"] : [isRange, "low, high"];
    const input = html("input", { value: panel[key]?.join(", ") ?? "", placeholder: example });
    input.oninput = () =>
      input.setCustomValidity(!input.value.trim() || valid(numbersIn(input.value)) ? "" : `Write ${example}.`);
    form.append(field(label, input));
    readers.push(() => [key, input.value.trim() ? numbersIn(input.value) : undefined]);
  };

  text("label", "Label");
  if (panel.plot === "value") {
    const input = html("input", {
      value: panel.overlay?.join(", ") ?? "",
      placeholder: "targets, such as a, b.output, probes.c",
    });
    form.append(field("Overlay", input));
    readers.push(() => ["overlay", input.value.trim() ? wordsIn(input.value) : undefined]);
  }
  if (!["weights", "similarity", "function", "utilities", "expression"].includes(panel.plot)) {
    numbers("index", NEURON_PLOTS.includes(panel.plot) ? "Neurons" : "Dimensions");
  }
  if (panel.plot !== "raster" && panel.plot !== "expression") numbers("range", "Range of values");
  if (panel.plot === "function") {
    text("basis", "Basis, in i and x");
    numbers("domain", "Range of x");
  }
  if (panel.plot === "similarity" || panel.plot === "expression") {
    const select = html(
      "select",
      {},
      ...["", ...vocabularies].map((name) => html("option", { value: name }, name || "Default")),
    );
    select.value = panel.vocabulary ?? "";
    form.append(field("Vocabulary", select));
    readers.push(() => ["vocabulary", select.value || undefined]);
  }

  const dialog = html("dialog", { "aria-label": `Settings of ${title}` }, form);
  const cancel = button("Cancel", () => dialog.close());
  form.append(html("div", { class: "actions" }, cancel, html("button", { class: "primary" }, "Apply")));
  form.onsubmit = () => apply({ ...panel, ...Object.fromEntries(readers.map((read) => read())) });
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
}
