import { paddedLanes } from "../../ir/plan/effects.ts";
import type { Binding, Plan } from "../../ir/plan/plan.ts";
import { cached, total } from "../../support/collections.ts";
import type { Slot, Wire } from "./draft.ts";

/** The lanes of one piece that have slots: `count` of them from lane `from` of its task, in `padded` cells. */
export interface SlotRun {
  readonly slots: readonly Slot[];
  readonly from: number;
  readonly count: number;
  readonly padded: number;
}

/** Gives each element of each wire its cell. */
export class Cells {
  count = 0;
  readonly owners: number[] = [];
  readonly initial = new Map<number, number>();
  readonly labels = new Map<string, number>();
  readonly knobs: Plan["knobs"][number][] = [];
  private readonly addresses: Int32Array;

  constructor(elements: number) {
    this.addresses = new Int32Array(elements).fill(-1);
  }

  /** The address of fresh cells, aligned for vectors. */
  reserve(size: number): number {
    this.count += paddedLanes(size);
    return this.count - paddedLanes(size);
  }

  addressOf(wire: Wire, element: number): number {
    return this.addresses[wire.first + element];
  }

  /** Puts `count` elements of a wire in consecutive cells. */
  assign(address: number, wire: Wire, first: number, count: number, stride = 1): void {
    const owner = wire.label === undefined ? -1 : cached(this.labels, wire.label, () => this.labels.size);
    if (wire.setting !== undefined) this.knobs.push({ setting: wire.setting, address, size: count });
    while (this.owners.length < this.count) this.owners.push(-1);
    for (let k = 0; k < count; k++) {
      this.addresses[wire.first + first + k * stride] = address + k;
      this.owners[address + k] = owner;
      if (wire.initial) this.initial.set(address + k, wire.initial[first + k * stride]);
    }
  }

  /** Gives wires fresh cells, one after the other. */
  place(wires: readonly Wire[]): { address: number; size: number } {
    const size = total(wires, (wire) => wire.room ?? wire.size);
    const address = this.reserve(size);
    let at = address;
    for (const wire of wires) {
      this.assign(at, wire, 0, wire.size);
      at += wire.room ?? wire.size;
    }
    return { address, size };
  }

  /** Lays out each variable's lanes side by side. A variable in `known` is one that is loaded and stored again. */
  bind(runs: readonly SlotRun[], lanes: number, known: readonly Binding[] = []): Binding[] {
    const placed = new Map(known.map((binding) => [binding.name, binding]));
    return runs[0].slots.map(({ name }, k) =>
      cached(placed, name, () => {
        const address = this.reserve(lanes);
        let at = address;
        for (const { slots, from, count, padded } of runs) {
          const { wire, offset, stride } = slots[k];
          this.assign(at, wire, offset + from * stride, count, stride);
          at += padded;
        }
        return { name, address };
      }),
    );
  }
}
