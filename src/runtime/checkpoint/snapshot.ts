/** Copies state between an engine and a checkpoint's entries. Keys name the model's objects, never addresses. */

import { type Extent, range } from "../../ir/matrix.ts";
import { differenceOf, type Identity, withoutCorrected } from "../../ir/model/identity.ts";
import { isCarry } from "../../ir/model/neuron.ts";
import { paddedLanes, recordersOf } from "../../ir/plan/effects.ts";
import type { Op, Plan } from "../../ir/plan/plan.ts";
import { fromTiles, tiledSize, toTiles } from "../../ir/plan/tiles.ts";
import { cached, groupBy, total } from "../../support/collections.ts";
import { UsageError } from "../../support/diagnostics/errors.ts";
import { listing } from "../../support/diagnostics/format.ts";
import type { Engine, Floats } from "../engine.ts";
import { printWarning } from "../warning.ts";
import type { Checkpoint, StateEntry } from "./file.ts";
import { MATRIX } from "./learned.ts";
import { type Successor, withoutFormerStates } from "./migrate-states.ts";
import type { StateStore } from "./stores.ts";

/** Part of a store: `repeat` runs of `size` values, `stride` apart. */
interface StridedSlice {
  readonly store: StateStore;
  readonly start: number;
  readonly size: number;
  readonly repeat?: number;
  readonly stride?: number;
}

/** Where the values of one state entry lie in an engine. */
interface EntryLayout extends Successor {
  readonly rows?: readonly number[];
  readonly slices: readonly StridedSlice[];
  /** Set for a table, which a checkpoint stores row by row, and not in tiles. */
  readonly extent?: Extent;
}

const neuronKey = (state: string, path: string): string => `${state} of the neurons of ${path}`;

/** Converts the entries that have a neuron's state unshifted, where the plan stores it with a `Shift`. */
function shiftEntries(plan: Plan, entries: readonly StateEntry[]): StateEntry[] {
  const shifted = new Map<string, { key: string; by: number }>();
  for (const { states, members } of plan.stages.flat().filter((op) => op.kind === "population")) {
    for (const { name, shift } of states) {
      if (!shift) continue;
      for (const { path } of members)
        shifted.set(neuronKey(shift.of, path), { key: neuronKey(name, path), by: shift.by });
    }
  }
  return entries.map((entry) => {
    const to = shifted.get(entry.key);
    return to ? { key: to.key, values: Float64Array.from(entry.values, (value) => value - to.by) } : entry;
  });
}

function neuronLayouts(ops: readonly Op[]): EntryLayout[] {
  const slices = new Map<string, StridedSlice[]>();
  for (const op of ops.filter((each) => each.kind === "population")) {
    for (const [index, { name }] of op.states.entries()) {
      const store: StateStore = { kind: "state", op, index };
      let start = 0;
      for (const { path, neurons } of op.members) {
        cached(slices, neuronKey(name, path), () => []).push({ store, start, size: neurons });
        start += paddedLanes(neurons);
      }
    }
  }
  return [...slices].map(([key, slices]) => ({ key, slices }));
}

function slotLayouts(plan: Plan, ops: readonly Op[]): EntryLayout[] {
  const slots: StateStore = { kind: "slots", address: 0, size: plan.slots };
  const rings = new Map<number, StridedSlice>();
  for (const op of ops.filter((each) => each.kind === "delay")) {
    const store: StateStore = { kind: "state", op, index: 0 };
    for (let lane = 0; lane < op.lanes; lane++)
      rings.set(op.output + lane, { store, start: lane, size: 1, repeat: op.steps, stride: op.lanes });
  }
  return plan.kept.map(({ path, state, former: weights, synapse, address, size }) => {
    const keyOf = (name: string): string =>
      synapse ? `${name} of ${synapse.kind} onto ${path}` : `${name} of ${path}`;
    const key = keyOf(state);
    const former =
      weights && Object.fromEntries(Object.entries(weights).map(([name, weight]) => [keyOf(name), weight]));
    if (synapse?.span) {
      const { rows, span } = synapse;
      return {
        key,
        former,
        rows: rows.flatMap((row) => range(span).map((k) => row * span + k)),
        slices: range(size).map((lane) => ({ store: slots, start: address + lane, size: 1, repeat: span })),
      };
    }
    const ring = rings.get(address);
    const slices = [{ store: slots, start: address, size }, ...(ring ? [{ ...ring, size }] : [])];
    return { key, former, rows: synapse?.rows, slices };
  });
}

function entryLayouts(plan: Plan): EntryLayout[] {
  const ops = plan.stages.flat();
  const recorders = recordersOf(plan);
  const learned = new Set([
    ...ops.flatMap((op) => (op.kind === "update" ? op.blocks.flatMap(({ entries }) => entries) : [])),
    ...plan.tables.flatMap(({ loaded }, index) => (loaded ? [index] : [])),
  ]);
  const sums = recorders.map((op): StateStore => ({ kind: "state", op, index: 0 }));
  return [
    ...neuronLayouts(ops),
    ...slotLayouts(plan, ops),
    ...[...learned].map((index): EntryLayout => {
      const extent = plan.tables[index];
      const store: StateStore = { kind: "table", index };
      return { key: `${MATRIX}${extent.name}`, extent, slices: [{ store, start: 0, size: tiledSize(extent) }] };
    }),
    ...plan.probes.flatMap((probe) => {
      if (!("recorder" in probe) || !recorders[probe.recorder].accumulate) return [];
      const slices = [{ store: sums[probe.recorder], start: probe.offset, size: probe.size }];
      return [{ key: `the counts of probe ${probe.name}`, slices }];
    }),
  ];
}

const lengthOf = ({ slices }: EntryLayout): number => total(slices, ({ size, repeat = 1 }) => size * repeat);

/** Visits each run of an entry, as a view of its store's values, with the run's position in the entry. */
function eachRun(
  { slices }: EntryLayout,
  stores: ReadonlyMap<StateStore, Floats>,
  visit: (run: Floats, at: number) => void,
): void {
  let at = 0;
  for (const { store, start, size, repeat = 1, stride = 0 } of slices) {
    for (let k = 0; k < repeat; k++, at += size)
      visit((stores.get(store) as Floats).subarray(start + k * stride, start + k * stride + size), at);
  }
}

async function readStores(layouts: readonly EntryLayout[], engine: Engine): Promise<Map<StateStore, Floats>> {
  const stores = new Map<StateStore, Floats>();
  for (const { store } of layouts.flatMap(({ slices }) => slices))
    if (!stores.has(store)) stores.set(store, await engine.read(store));
  return stores;
}

export async function takeEntries(plan: Plan, engine: Engine): Promise<StateEntry[]> {
  const layouts = entryLayouts(plan);
  const stores = await readStores(layouts, engine);
  const Values = engine.inputs instanceof Float64Array ? Float64Array : Float32Array;
  return layouts.map((layout) => {
    const { key, rows, extent } = layout;
    const values = new Values(lengthOf(layout));
    eachRun(layout, stores, (run, at) => values.set(run, at));
    return { key, rows, values: extent ? new Values(fromTiles(extent, values)) : values };
  });
}

/** Redistributes saved synapse states. Filters are linear, so any equal one onto an element can take their sum. */
function redistribute(saved: readonly StateEntry[], layouts: readonly EntryLayout[]): Floats[] {
  const results = layouts.map((layout) => new Float64Array(lengthOf(layout)));
  const targets = new Map(
    layouts.flatMap(({ rows = [] }, k) =>
      rows.map((row, lane) => [row, { result: results[k], lane, width: rows.length }] as const),
    ),
  );
  for (const { rows = [], values } of saved) {
    for (const [at, value] of values.entries()) {
      const target = targets.get(rows[at % rows.length]);
      if (target) target.result[Math.floor(at / rows.length) * target.width + target.lane] += value;
    }
  }
  return results;
}

/** Which carries exist depends on a rule's rate and the release. A missing one is 0, and a spare one is dropped. */
const isOfCarry = (key: string): boolean => isCarry(key.startsWith(MATRIX) ? key.slice(MATRIX.length) : key);

/** `fill` writes the entries that fit into an engine. `misfits` has the keys that one side lacks, or of another size. */
function fitEntries(
  plan: Plan,
  entries: readonly StateEntry[],
): { fill(engine: Engine): Promise<void>; misfits: string[] } {
  const misfits: string[] = [];
  const layouts = entryLayouts(plan);
  const saved = groupBy(withoutFormerStates(shiftEntries(plan, entries), layouts), ({ key }) => key);
  const fitted: [EntryLayout, Floats][] = [];
  for (const [key, group] of groupBy(layouts, (layout) => layout.key)) {
    const parts = saved.get(key) ?? [];
    saved.delete(key);
    if (parts.length === 0 && isOfCarry(key)) {
      for (const layout of group) fitted.push([layout, new Float64Array(lengthOf(layout))]);
      continue;
    }
    const depth = ({ rows }: Pick<StateEntry, "rows">, length: number): number => length / (rows?.length ?? 1);
    const [{ extent, rows }] = group;
    const expected = extent ? extent.rows * extent.columns : depth(group[0], lengthOf(group[0]));
    if (parts.length === 0 || parts.some((part) => depth(part, part.values.length) !== expected)) {
      misfits.push(key);
      continue;
    }
    const alike =
      !rows || (parts.length === group.length && parts.every((part, k) => `${part.rows}` === `${group[k].rows}`));
    const values = alike ? parts.map((part) => part.values) : redistribute(parts, group);
    for (const [k, layout] of group.entries())
      fitted.push([
        layout,
        extent ? toTiles(extent, Float64Array.from(values[k]), new Float64Array(tiledSize(extent))) : values[k],
      ]);
  }
  const fill = async (engine: Engine): Promise<void> => {
    const stores = await readStores(layouts, engine);
    for (const [layout, values] of fitted)
      eachRun(layout, stores, (run, at) => run.set(values.subarray(at, at + run.length)));
    for (const [store, values] of stores) engine.write(store, Float64Array.from(values));
  };
  return { fill, misfits: [...misfits, ...[...saved.keys()].filter((key) => !isOfCarry(key))] };
}

/**
 * Puts entries into the engine of a plan that has other probes. What only that plan has keeps its first values.
 * Gives the keys of the entries that do not fit.
 */
export async function carryOver(entries: readonly StateEntry[], plan: Plan, engine: Engine): Promise<string[]> {
  const { fill, misfits } = fitEntries(plan, entries);
  await fill(engine);
  const given = new Set(entries.map(({ key }) => key));
  return misfits.filter((key) => given.has(key));
}

function refuse(reason: string, hint: string): never {
  throw new UsageError(`the checkpoint is of another model: ${reason}`, hint);
}

const SAME = "resume it with the spec, --set, --seed, --dt, --mode and optimising flags that saved it";

/** Throws if the checkpoint is of another model. Gives the objects that its release simulated wrongly. */
export function requireSameModel(saved: Checkpoint, own: Identity): readonly string[] {
  const corrected = saved.identity.corrected ? [] : (own.corrected ?? []);
  const difference = differenceOf(withoutCorrected(saved.identity, own, corrected), own);
  return difference ? refuse(difference, SAME) : corrected;
}

/** Gives a function that writes a checkpoint into an engine. Throws if the checkpoint is of another model. */
export function fitCheckpoint(saved: Checkpoint, own: Identity, plan: Plan): (engine: Engine) => Promise<void> {
  const corrected = requireSameModel(saved, own);
  const { fill, misfits } = fitEntries(plan, saved.entries);
  if (misfits.length === 0) return fill;
  const { passesOff } = saved.identity;
  const differs = `it differs in ${misfits[0]}`;
  if (`${passesOff}` !== `${own.passesOff}`)
    return refuse(differs, `compile this one like that one, which had ${listing(passesOff) || "no pass"} turned off`);
  if (corrected.length === 0) return refuse(differs, SAME);
  const states = misfits.filter((key) => !isOfCarry(key));
  printWarning(
    `the checkpoint is of a release that simulated ${listing(corrected)} wrongly, so these states start anew or are dropped: ${listing(states)}`,
    "allow a few time constants for them to settle",
  );
  return fill;
}
