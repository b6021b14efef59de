/** Runs a plan on one device alone, or on several in step with the CPU. */

import { forEachWrite, inputWidth, paddedLanes, recordersOf } from "../../ir/plan/effects.ts";
import type { ProbeOp } from "../../ir/plan/plan.ts";
import type { StateStore } from "../../runtime/checkpoint/stores.ts";
import { type Engine, type Floats, recordingLength } from "../../runtime/engine.ts";
import type { CpuEngine } from "../cpu/engine.ts";
import type { Arrangement } from "./arrangement.ts";
import type { Device, Fault } from "./device.ts";

/** The samples of each probe operation. Those of the CPU's partition stay where it writes them. */
function recordingsOf({ plan, block, host }: Arrangement, cpu?: Engine): Map<ProbeOp, Floats> {
  const own = new Map(host ? recordersOf(host.plan).map((op, k) => [op, cpu?.recordings[k]]) : []);
  return new Map(recordersOf(plan).map((op) => [op, own.get(op) ?? new Float32Array(recordingLength(op, block))]));
}

/** Gives the number of steps before the first fault, and makes that fault the first non-finite value in `slots`. */
function stepsBeforeFault(after: number, steps: number, faults: readonly (Fault | undefined)[], slots: Floats): number {
  const [first] = faults.filter((fault) => fault !== undefined).sort((a, b) => a.step - b.step || a.slot - b.slot);
  if (!first || first.step > after + steps + 1) return steps;
  if (first.step <= after + steps) slots.fill(0);
  slots[first.slot] = first.value;
  return first.step - after - 1;
}

/** The engine for one device and no work on the CPU. The next block is computed while the last one is read. */
export function singleDeviceEngine(arrangement: Arrangement, device: Device): Engine {
  const { plan, block } = arrangement;
  const recordings = recordingsOf(arrangement);
  const slots = new Float32Array(plan.slots);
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
      // An abandoned block may fail with nobody awaiting it, which must not be an unhandled rejection.
      pending[pending.push(device.finish(after, steps)) - 1].catch(() => {});
    },
    advance: async (after, steps) => stepsBeforeFault(after, steps, [(await pending.shift())?.(recordings)], slots),
    slots: () => slots,
    read: (store) => device.read(store),
    write: (store, values) => device.write(store, values),
    reset(trial) {
      pending.length = 0;
      device.reset(trial);
    },
    close: () => device.close(),
  };
}

/** The engine for several partitions. The CPU leads and pauses at each exchange; values cross through its slots. */
export function lockstepEngine(arrangement: Arrangement, devices: readonly Device[], cpu: CpuEngine): Engine {
  const recordings = recordingsOf(arrangement, cpu);
  const hostSlots = cpu.slots();
  const ownerOf = (store: Exclude<StateStore, { kind: "slots" }>): Device | Engine =>
    devices.find((device) => device.regionsOf(store)) ?? cpu;

  /** Each slot comes from the device that computes it. */
  async function readSlots(store: Extract<StateStore, { kind: "slots" }>): Promise<Floats> {
    const values = hostSlots.slice();
    for (const device of devices) {
      const own = await device.read({ kind: "slots", address: 0, size: hostSlots.length });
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
        await Promise.all(devices.map((device) => device.send(begun - 1, exchange, hostSlots)));
        for (const device of devices) device.receive(begun - 1, exchange, hostSlots);
      };
      const finish = async (count: number) =>
        (await Promise.all(devices.map((device) => device.finish(after, count)))).map((take) => take(recordings));
      const done = await cpu.advance(after, steps).catch(async (error) => {
        // The steps before a module's exception are valid, so fetch their samples.
        await finish(begun || steps);
        throw error;
      });
      return stepsBeforeFault(after, done, await finish(Math.min(steps, done + 1)), hostSlots);
    },
    slots: () => hostSlots,
    read: (store) => (store.kind === "slots" ? readSlots(store) : ownerOf(store).read(store)),
    write(store, values) {
      for (const engine of store.kind === "slots" ? [cpu, ...devices] : [ownerOf(store)]) engine.write(store, values);
    },
    reset(trial) {
      for (const engine of [cpu, ...devices]) engine.reset(trial);
    },
    close() {
      for (const engine of [cpu, ...devices]) engine.close();
    },
  };
  cpu.host = (call, step) => engine.host(call, step);
  return engine;
}
