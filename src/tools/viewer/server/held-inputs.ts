/** The inputs that the user holds, by sliders or by typed expressions. */

import type { Build } from "../../../api/build.ts";
import type { InputOverride, ToServer } from "../protocol.ts";
import { reasonOf } from "./feeds.ts";
import { typedVector } from "./vocabularies.ts";

type Typed = Extract<ToServer, { type: "expression" }>;

const sizeOf = ({ model }: Build, path: string) => model.header.inputs.find(({ name }) => name === path)?.size;

export class HeldInputs {
  /** A released input stays here with nulls, so that the simulators learn of its release. */
  readonly overrides = new Map<string, InputOverride>();
  private readonly typed = new Map<string, Typed>();

  get state() {
    return {
      held: [...this.overrides].filter(([, values]) => values.some((value) => value !== null)),
      typed: [...this.typed].map(([path, { text }]) => [path, text] as const),
    };
  }

  hold(build: Build, path: string, values: InputOverride): void {
    if (sizeOf(build, path) !== values.length) return;
    this.overrides.set(path, values);
    this.typed.delete(path);
  }

  /** Gives the reason if the expression is refused. */
  type(build: Build, message: Typed): string | undefined {
    const { path, text, vocabulary } = message;
    const size = sizeOf(build, path);
    if (size === undefined) return `there is no input "${path}"`;
    try {
      this.hold(build, path, text.trim() ? typedVector(build, path, text, vocabulary) : new Array(size).fill(null));
      if (text.trim()) this.typed.set(path, message);
      return undefined;
    } catch (error) {
      return reasonOf(error);
    }
  }

  /** Drops what does not fit a new build. Its words may be other vectors, so each expression is read again. */
  carryOver(build: Build): void {
    for (const [path, values] of this.overrides)
      if (this.typed.has(path) || sizeOf(build, path) !== values.length) this.overrides.delete(path);
    const messages = [...this.typed.values()];
    this.typed.clear();
    for (const message of messages) this.type(build, message);
  }
}
