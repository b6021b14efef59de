import { Rejection } from "../ir/problems.ts";
import type { Cursor } from "./cursor.ts";
import type { Numbers } from "./expression/meaning.ts";
import type { Scalar } from "./generated/spec.ts";
import { readNumber } from "./values.ts";

const MOST_DEPTH = 200;

/** Named numbers, each worked out when it is first used, so that they may come in any order. */
export class Params implements Numbers {
  private readonly definitions = new Map<string, () => Cursor<Scalar>>();
  private readonly values = new Map<string, number | "failed">();
  private readonly pending: string[] = [];

  define(name: string, definition: () => Cursor<Scalar>): void {
    this.definitions.set(name, definition);
  }

  has(name: string): boolean {
    return this.definitions.has(name);
  }

  names(): Iterable<string> {
    return this.definitions.keys();
  }

  get(name: string): number | undefined {
    const definition = this.definitions.get(name);
    if (!definition) return undefined;
    const value = this.values.get(name) ?? this.work(name, definition());
    this.values.set(name, value);
    if (value === "failed") throw new Rejection();
    return value;
  }

  private work(name: string, cursor: Cursor<Scalar>): number | "failed" {
    if (this.pending.includes(name)) {
      const loop = [...this.pending.slice(this.pending.indexOf(name)), name].join(" -> ");
      cursor.reject(`the param "${name}" depends on itself: ${loop}`, "give one of them a number");
    }
    if (this.pending.length > MOST_DEPTH) {
      cursor.reject(
        `params depend on later ones more than ${MOST_DEPTH} deep`,
        "define each param before those that use it",
      );
    }
    this.pending.push(name);
    const value = cursor.scope.problems.attempt(() => readNumber(cursor));
    this.pending.pop();
    return value ?? "failed";
  }
}
