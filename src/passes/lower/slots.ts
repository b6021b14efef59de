import { paddedLanes } from "../../ir/plan/effects.ts";
import type { Binding, Plan } from "../../ir/plan/plan.ts";
import { cached, total } from "../../support/collections.ts";
import type { Wire, WireBinding } from "./task-graph.ts";

/** The lanes of one piece: `count` from lane `from` of its task, which take `padded` lanes of the operation. */
export interface LaneRun {
  readonly task: Readonly<Record<"loads" | "stores", readonly WireBinding[]>>;
  readonly from: number;
  readonly count: number;
  readonly padded: number;
}

/** Gives each element of each wire its slot. */
export class Slots {
  count = 0;
  readonly owners: number[] = [];
  readonly initial = new Map<number, number>();
  readonly labels = new Map<string, number>();
  readonly settingSlots: Plan["settingSlots"][number][] = [];
  private readonly addresses: Int32Array;

  constructor(elements: number) {
    this.addresses = new Int32Array(elements).fill(-1);
  }

  /** The address of fresh slots, aligned for vectors. */
  reserve(size: number): number {
    this.count += paddedLanes(size);
    return this.count - paddedLanes(size);
  }

  addressOf(wire: Wire, element: number): number {
    return this.addresses[wire.first + element];
  }

  private ownerOf({ label }: Wire): number {
    if (label === undefined) return -1;
    return this.labels.get(label) ?? this.labels.set(label, this.labels.size).size - 1;
  }

  /** Puts `count` elements of a wire in consecutive slots. */
  assign(address: number, wire: Wire, first: number, count: number, stride = 1): void {
    const owner = this.ownerOf(wire);
    if (wire.setting !== undefined) this.settingSlots.push({ setting: wire.setting, address, size: count });
    while (this.owners.length < this.count) this.owners.push(-1);
    for (let k = 0; k < count; k++) {
      this.addresses[wire.first + first + k * stride] = address + k;
      this.owners[address + k] = owner;
      if (wire.initial) this.initial.set(address + k, wire.initial[first + k * stride]);
    }
  }

  /** Gives wires fresh slots, one after the other. */
  place(wires: readonly Wire[]): { address: number; size: number } {
    const size = total(wires, (wire) => wire.capacity ?? wire.size);
    const address = this.reserve(size);
    let at = address;
    for (const wire of wires) {
      this.assign(at, wire, 0, wire.size);
      at += wire.capacity ?? wire.size;
    }
    return { address, size };
  }

  /** Lays out each variable's lanes side by side. A variable in `known` keeps its slots, and is updated in place. */
  bind(runs: readonly LaneRun[], side: "loads" | "stores", lanes: number, known: readonly Binding[] = []): Binding[] {
    const placed = new Map(known.map((binding) => [binding.name, binding]));
    return runs[0].task[side].map(({ name }, k) =>
      cached(placed, name, () => {
        const address = this.reserve(lanes);
        let at = address;
        for (const { task, from, count, padded } of runs) {
          const { wire, offset, stride } = task[side][k];
          this.assign(at, wire, offset + from * stride, count, stride);
          at += padded;
        }
        return { name, address };
      }),
    );
  }
}
