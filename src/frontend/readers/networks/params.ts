import { type Place, type Problems, Rejection, reject } from "../../../support/diagnostics/problems.ts";
import type { ParamLookup } from "../../expression/semantic-analysis.ts";
import type { Tensor } from "../../expression/tensor.ts";

const MOST_DEPTH = 200;

/** Named constants, each evaluated when it is first used, so that they may be defined in any order. */
export class Params implements ParamLookup {
  private readonly definitions = new Map<string, { place: Place; evaluate(): Tensor }>();
  private readonly values = new Map<string, Tensor | "failed">();
  private readonly pending: string[] = [];

  constructor(
    private readonly problems: Problems,
    private readonly outer?: Params,
  ) {}

  define(name: string, place: Place, evaluate: () => Tensor): void {
    this.definitions.set(name, { place, evaluate });
  }

  /** The names that are defined here, and not further out. */
  own(): string[] {
    return [...this.definitions.keys()];
  }

  /** The values that are single numbers, among those that have been evaluated. */
  numbers(): Record<string, number> {
    const entries = [...this.values].flatMap(([name, value]) => {
      const [first, ...others] = value === "failed" ? [] : value.items.slice(0, 2);
      return first?.op === "const" && others.length === 0 ? [[name, first.value] as const] : [];
    });
    return Object.fromEntries(entries);
  }

  has(name: string): boolean {
    return this.definitions.has(name);
  }

  names(): Iterable<string> {
    return [...this.own(), ...(this.outer?.names() ?? [])];
  }

  get(name: string): Tensor | undefined {
    const definition = this.definitions.get(name);
    // In `tau: 2*tau`, the second is the outer network's.
    if (!definition || (this.pending.at(-1) === name && this.outer?.get(name))) return this.outer?.get(name);
    const value = this.values.get(name) ?? this.evaluate(name, definition);
    this.values.set(name, value);
    if (value === "failed") throw new Rejection();
    return value;
  }

  private evaluate(name: string, { place, evaluate }: { place: Place; evaluate(): Tensor }): Tensor | "failed" {
    if (this.pending.includes(name)) {
      const loop = [...this.pending.slice(this.pending.indexOf(name)), name].join(" -> ");
      reject(place, `the param "${name}" depends on itself: ${loop}`, "give one of them a number");
    }
    if (this.pending.length > MOST_DEPTH)
      reject(
        place,
        `params depend on later ones more than ${MOST_DEPTH} deep`,
        "define each param before those that use it",
      );
    this.pending.push(name);
    const value = this.problems.attempt(evaluate);
    this.pending.pop();
    return value ?? "failed";
  }
}
