import { forEachWrite, inputWidth, paddedLanes, recordersOf } from "../../ir/plan/effects.ts";
import type { ProbeOp } from "../../ir/plan/plan.ts";
import type { Store } from "../../runtime/checkpoint/stores.ts";
import { type Engine, type Floats, recordingLength } from "../../runtime/engine.ts";
import type { CpuEngine } from "../cpu/engine.ts";
import type { Arrangement } from "./arrangement.ts";
import type { Device, Fault } from "./device.ts";

/** Runs a plan on one device alone, or on several in step with the CPU. */

/** The samples of each probe operation. Those of the CPU's share stay where it writes them. */
function recordingsOf({ plan, block, host }: Arrangement, cpu?: Engine): Map<ProbeOp, Floats> {
  const own = new Map(host ? recordersOf(host.plan).map((op, k) => [op, cpu?.recordings[k]]) : []);
  return new Map(recordersOf(plan).map((op) => [op, own.get(op) ?? new Float32Array(recordingLength(op, block))]));
}

/** Gives how many steps were sound, and leaves the cause of a fault as the first cell that is not finite. */
function soundSteps(after: number, steps: number, faults: readonly (Fault | undefined)[], cells: Floats): number {
  const [first] = faults.filter((fault) => fault !== undefined).sort((a, b) => a.step - b.step || a.cell - b.cell);
  if (!first || first.step > after + steps + 1) return steps;
  if (first.step <= after + steps) cells.fill(0);
  cells[first.cell] = first.value;
  return first.step - after - 1;
}

/** The next block is computed while the last one is read. */
export function soleEngine(arrangement: Arrangement, device: Device): Engine {
  const { plan, block } = arrangement;
  const recordings = recordingsOf(arrangement);
  const cells = new Float32Array(plan.cells);
  const inputs = new Float32Array(block * paddedLanes(inputWidth(plan)));
  const pending: ReturnType<Device["finish"]>[] = [];
  return {
    threads: 1,
    block,
    inputs,
    recordings: [...recordings.values()],
    host() {},
    submit(after, steps) {
      device.begin(after, steps, inputs);
      // A block that is given up may fail with nobody waiting for it.
      pending[pending.push(device.finish(after, steps)) - 1].catch(() => {});
    },
    advance: async (after, steps) => soundSteps(after, steps, [(await pending.shift())?.(recordings)], cells),
    cells: () => cells,
    read: (store) => device.read(store),
    write: (store, values) => device.write(store, values),
    reset(trial) {
      pending.length = 0;
      device.reset(trial);
    },
    close: () => device.close(),
  };
}

/** The CPU leads. It pauses at each exchange, and what crosses goes through its cells. */
export function lockstepEngine(arrangement: Arrangement, devices: readonly Device[], cpu: CpuEngine): Engine {
  const recordings = recordingsOf(arrangement, cpu);
  const hub = cpu.cells();
  const holderOf = (store: Exclude<Store, { kind: "cells" }>): Device | Engine =>
    devices.find((device) => device.stripsOf(store)) ?? cpu;

  /** Each cell comes from the site that computes it. */
  async function readCells(store: Extract<Store, { kind: "cells" }>): Promise<Floats> {
    const values = hub.slice();
    for (const device of devices) {
      const own = await device.read({ kind: "cells", address: 0, size: hub.length });
      for (const op of device.layout.plan.stages.flat())
        forEachWrite(op, (address, size) => values.set(own.subarray(address, address + size), address));
    }
    return values.subarray(store.address, store.address + store.size);
  }

  const engine: Engine = {
    threads: cpu.threads,
    block: arrangement.block,
    inputs: cpu.inputs,
    recordings: [...recordings.values()],
    host() {},
    async advance(after, steps) {
      let begun = 0;
      for (const device of devices) device.begin(after, steps, cpu.inputs);
      cpu.pause = async (exchange, step) => {
        begun = step - after;
        await Promise.all(devices.map((device) => device.send(begun - 1, exchange, hub)));
        for (const device of devices) device.receive(begun - 1, exchange, hub);
      };
      const finish = async (count: number) =>
        (await Promise.all(devices.map((device) => device.finish(after, count)))).map((take) => take(recordings));
      const done = await cpu.advance(after, steps).catch(async (error) => {
        // The steps before a module's exception are sound, and their samples are wanted.
        await finish(begun || steps);
        throw error;
      });
      return soundSteps(after, done, await finish(Math.min(steps, done + 1)), hub);
    },
    cells: () => hub,
    read: (store) => (store.kind === "cells" ? readCells(store) : holderOf(store).read(store)),
    write(store, values) {
      for (const site of store.kind === "cells" ? [cpu, ...devices] : [holderOf(store)]) site.write(store, values);
    },
    reset(trial) {
      for (const site of [cpu, ...devices]) site.reset(trial);
    },
    close() {
      for (const site of [cpu, ...devices]) site.close();
    },
  };
  cpu.host = (call, step) => engine.host(call, step);
  return engine;
}
