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
import { type Successor, withoutFormerStates } from "./migrate-states.ts";
import type { StateStore } from "./stores.ts";

/** Moves all that lasts between an engine and a checkpoint's entries, whose keys name the model's objects and no address. */

/** Where values of an entry lie: `repeat` runs of `size`, `stride` apart. */
interface Stretch {
  readonly store: StateStore;
  readonly start: number;
  readonly size: number;
  readonly repeat?: number;
  readonly stride?: number;
}

interface Holding extends Successor {
  readonly rows?: readonly number[];
  readonly stretches: readonly Stretch[];
  /** A table is kept row by row, and not in tiles. */
  readonly extent?: Extent;
}

const neuronKey = (state: string, path: string): string => `${state} of the neurons of ${path}`;

/** An entry may hold a state of neurons as it is, where the plan keeps it shifted. */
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

function neuronHoldings(ops: readonly Op[]): Holding[] {
  const stretches = new Map<string, Stretch[]>();
  for (const op of ops.filter((each) => each.kind === "population")) {
    for (const [index, { name }] of op.states.entries()) {
      const store: StateStore = { kind: "state", op, index };
      let start = 0;
      for (const { path, neurons } of op.members) {
        cached(stretches, neuronKey(name, path), () => []).push({ store, start, size: neurons });
        start += paddedLanes(neurons);
      }
    }
  }
  return [...stretches].map(([key, stretches]) => ({ key, stretches }));
}

function slotHoldings(plan: Plan, ops: readonly Op[]): Holding[] {
  const slots: StateStore = { kind: "slots", address: 0, size: plan.slots };
  const rings = new Map<number, Stretch>();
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
        stretches: range(size).map((lane) => ({ store: slots, start: address + lane, size: 1, repeat: span })),
      };
    }
    const ring = rings.get(address);
    const stretches = [{ store: slots, start: address, size }, ...(ring ? [{ ...ring, size }] : [])];
    return { key, former, rows: synapse?.rows, stretches };
  });
}

function holdingsOf(plan: Plan): Holding[] {
  const ops = plan.stages.flat();
  const recorders = recordersOf(plan);
  const learned = new Set(
    ops.flatMap((op) => (op.kind === "update" ? op.blocks.flatMap(({ entries }) => entries) : [])),
  );
  const sums = recorders.map((op): StateStore => ({ kind: "state", op, index: 0 }));
  return [
    ...neuronHoldings(ops),
    ...slotHoldings(plan, ops),
    ...[...learned].map((index): Holding => {
      const extent = plan.tables[index];
      const store: StateStore = { kind: "table", index };
      return { key: `${MATRIX}${extent.name}`, extent, stretches: [{ store, start: 0, size: tiledSize(extent) }] };
    }),
    ...plan.probes.flatMap((probe) => {
      if (!("recorder" in probe) || !recorders[probe.recorder].accumulate) return [];
      const stretches = [{ store: sums[probe.recorder], start: probe.offset, size: probe.size }];
      return [{ key: `the counts of probe ${probe.name}`, stretches }];
    }),
  ];
}

const lengthOf = ({ stretches }: Holding): number => total(stretches, ({ size, repeat = 1 }) => size * repeat);

/** Visits each run of a holding, as part of its store's values, with its position among the holding's. */
function eachRun(
  { stretches }: Holding,
  stores: ReadonlyMap<StateStore, Floats>,
  visit: (run: Floats, at: number) => void,
): void {
  let at = 0;
  for (const { store, start, size, repeat = 1, stride = 0 } of stretches) {
    for (let k = 0; k < repeat; k++, at += size)
      visit((stores.get(store) as Floats).subarray(start + k * stride, start + k * stride + size), at);
  }
}

async function readStores(holdings: readonly Holding[], engine: Engine): Promise<Map<StateStore, Floats>> {
  const stores = new Map<StateStore, Floats>();
  for (const { store } of holdings.flatMap(({ stretches }) => stretches))
    if (!stores.has(store)) stores.set(store, await engine.read(store));
  return stores;
}

export async function takeEntries(plan: Plan, engine: Engine): Promise<StateEntry[]> {
  const holdings = holdingsOf(plan);
  const stores = await readStores(holdings, engine);
  const Values = engine.inputs instanceof Float64Array ? Float64Array : Float32Array;
  return holdings.map((holding) => {
    const { key, rows, extent } = holding;
    const values = new Values(lengthOf(holding));
    eachRun(holding, stores, (run, at) => values.set(run, at));
    return { key, rows, values: extent ? new Values(fromTiles(extent, values)) : values };
  });
}

/** Synapses are linear, so what several of a kind held for one element can go to any that reaches it. */
function shareOut(saved: readonly StateEntry[], holdings: readonly Holding[]): Floats[] {
  const shares = holdings.map((holding) => new Float64Array(lengthOf(holding)));
  const homes = new Map(
    holdings.flatMap(({ rows = [] }, k) =>
      rows.map((row, lane) => [row, { share: shares[k], lane, width: rows.length }] as const),
    ),
  );
  for (const { rows = [], values } of saved) {
    for (const [at, value] of values.entries()) {
      const home = homes.get(rows[at % rows.length]);
      if (home) home.share[Math.floor(at / rows.length) * home.width + home.lane] += value;
    }
  }
  return shares;
}

const MATRIX = "the matrix ";

/** Carries come and go with a rule's rate and with the release. One that was not saved is 0, and one with no place is dropped. */
const isOfCarry = (key: string): boolean => isCarry(key.startsWith(MATRIX) ? key.slice(MATRIX.length) : key);

/** Gives a function that puts the entries that fit into an engine, and the keys that only one side has or whose sizes differ. */
function fitEntries(
  plan: Plan,
  entries: readonly StateEntry[],
): { fill(engine: Engine): Promise<void>; misfits: string[] } {
  const misfits: string[] = [];
  const holdings = holdingsOf(plan);
  const saved = groupBy(withoutFormerStates(shiftEntries(plan, entries), holdings), ({ key }) => key);
  const fitted: [Holding, Floats][] = [];
  for (const [key, group] of groupBy(holdings, (holding) => holding.key)) {
    const parts = saved.get(key) ?? [];
    saved.delete(key);
    if (parts.length === 0 && isOfCarry(key)) {
      for (const holding of group) fitted.push([holding, new Float64Array(lengthOf(holding))]);
      continue;
    }
    const depth = ({ rows }: Pick<StateEntry, "rows">, length: number): number => length / (rows?.length ?? 1);
    const [{ extent, rows }] = group;
    const wanted = extent ? extent.rows * extent.columns : depth(group[0], lengthOf(group[0]));
    if (parts.length === 0 || parts.some((part) => depth(part, part.values.length) !== wanted)) {
      misfits.push(key);
      continue;
    }
    const alike =
      !rows || (parts.length === group.length && parts.every((part, k) => `${part.rows}` === `${group[k].rows}`));
    const values = alike ? parts.map((part) => part.values) : shareOut(parts, group);
    for (const [k, holding] of group.entries())
      fitted.push([
        holding,
        extent ? toTiles(extent, Float64Array.from(values[k]), new Float64Array(tiledSize(extent))) : values[k],
      ]);
  }
  const fill = async (engine: Engine): Promise<void> => {
    const stores = await readStores(holdings, engine);
    for (const [holding, values] of fitted)
      eachRun(holding, stores, (run, at) => run.set(values.subarray(at, at + run.length)));
    for (const [store, values] of stores) engine.write(store, Float64Array.from(values));
  };
  return { fill, misfits: [...misfits, ...[...saved.keys()].filter((key) => !isOfCarry(key))] };
}

/**
 * Puts entries into the engine of a plan that has other probes. What only that plan has keeps its first values.
 * Gives the keys of the entries that found no place.
 */
export async function carryOver(entries: readonly StateEntry[], plan: Plan, engine: Engine): Promise<string[]> {
  const { fill, misfits } = fitEntries(plan, entries);
  await fill(engine);
  const given = new Set(entries.map(({ key }) => key));
  return misfits.filter((key) => given.has(key));
}

/** Gives a function that puts a checkpoint's entries into an engine, or throws with the reason why it is of another model. */
export function fitCheckpoint(saved: Checkpoint, own: Identity, plan: Plan): (engine: Engine) => Promise<void> {
  const refuse = (reason: string, hint: string): never => {
    throw new UsageError(`the checkpoint is of another model: ${reason}`, hint);
  };
  const SAME = "resume it with the spec, --set, --seed, --dt and --mode that saved it";
  const corrected = saved.identity.corrected ? [] : (own.corrected ?? []);
  const difference = differenceOf(withoutCorrected(saved.identity, own, corrected), own);
  if (difference) return refuse(difference, SAME);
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
