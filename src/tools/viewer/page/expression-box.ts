import { type Feed, LONGEST_EXPRESSION } from "../protocol.ts";
import { button, html, setText } from "./dom.ts";

/** A box that holds an input at a typed vector. The feed's columns are the vocabulary's words. */
export function createExpressionBox({ columns: words }: Feed, type: (text: string) => void) {
  const box = html("input", {
    "aria-label": "Expression",
    placeholder: `Such as ${words.slice(-2).join("*")}`,
    maxlength: LONGEST_EXPRESSION,
    spellcheck: "false",
    autocomplete: "off",
  });
  const release = button("Release", () => {
    box.value = "";
    type("");
    box.focus();
  });
  release.title = "Give it back to the spec's signal";
  const message = html("p", { "aria-live": "polite" });
  const list = html("p", { class: "words", title: words.join(", ") }, words.join(", "));
  const element = html("form", { class: "expression" }, box, html("button", {}, "Set"), release, message, list);
  element.onsubmit = (event) => {
    event.preventDefault();
    type(box.value);
  };
  let held: string | undefined;
  let error: string | undefined;
  return {
    element,
    answer(refusal: string | undefined): void {
      error = refusal;
    },
    /** @param overridden Whether anything holds the input, which may be a slider. */
    show(text: string | undefined, overridden: boolean): void {
      if (text !== held && !box.matches(":focus")) box.value = text ?? "";
      held = text;
      release.disabled = !overridden && error === undefined;
      box.ariaInvalid = String(error !== undefined);
      list.hidden = error !== undefined;
      message.className = error === undefined ? "remark" : "refused";
      setText(message, error ?? (overridden ? `Held at ${text ?? "its sliders"}` : "Follows the spec's signal"));
    },
  };
}
