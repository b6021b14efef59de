/** What each operation of a plan reads and writes, and how large it is. */

import { roundUp, total } from "../../support/collections.ts";
import {
  type HostCall,
  LANE_GROUP,
  type Lanewise,
  type Op,
  type Plan,
  type PopulationOp,
  type ProbeOp,
  ROW_GROUP,
} from "./plan.ts";
import { paddedRows } from "./tiles.ts";

export const outputsPerMember = (op: PopulationOp): number => total(op.decodes, ({ size }) => size);
export const inputsPerMember = (op: PopulationOp): number => op.dimensions + op.shared.length;
export const paddedLanes = (lanes: number): number => roundUp(lanes, LANE_GROUP);
export const inputWidth = (plan: Plan): number => total(plan.signals, ({ signal }) => signal.size);
export const recordersOf = (plan: Plan): ProbeOp[] => plan.stages.flat().filter((op) => op.kind === "probe");

export const hostCallsOf = (plan: Plan): HostCall[] => plan.stages.flat().filter((op) => op.kind === "host");

type Visit = (address: number, size: number) => void;

/** Visits each run of slots that an operation reads. */
export function forEachRead(op: Op, visit: Visit): void {
  switch (op.kind) {
    case "map":
    case "population":
      for (const load of op.loads) visit(load.address, op.lanes);
      if (op.kind === "population") visit(op.input, op.members.length * inputsPerMember(op));
      break;
    case "sparse":
      for (const source of op.sources) visit(source, 1);
      break;
    case "diagonal":
      for (const run of op.runs) for (const term of run.terms) visit(term.source, term.stride ? run.length : 1);
      break;
    case "dense":
    case "matrix":
    case "scatter":
      for (const block of op.blocks) visit(block.source, block.columns);
      break;
    case "update":
      for (const { rows, columns, ofRows, ofColumns, gate, when } of op.blocks) {
        for (const address of ofRows) visit(address, paddedRows(rows));
        for (const address of ofColumns) visit(address, columns);
        if (op.over !== "all") visit(gate, op.over === "rows" ? paddedRows(rows) : columns);
        visit(when, 1);
      }
      break;
    case "delay":
    case "host":
      visit(op.input, op.kind === "delay" ? op.lanes : op.dimensions);
      break;
    case "probe":
      if (op.table === undefined) visit(op.address, op.size);
      break;
    case "input":
      break;
    default:
      op satisfies never;
  }
}

/** Visits each run of slots that an operation writes, with its padding. */
export function forEachWrite(op: Op, visit: Visit): void {
  switch (op.kind) {
    case "map":
    case "population":
      for (const store of op.stores) visit(store.address, paddedLanes(op.lanes));
      if (op.kind === "population") visit(op.output, op.members.length * outputsPerMember(op));
      break;
    case "sparse":
      for (const target of op.targets) visit(target, 1);
      break;
    case "diagonal":
      for (const run of op.runs) visit(run.target, run.length);
      break;
    case "dense":
      for (const block of op.blocks) visit(block.target, roundUp(block.rows, ROW_GROUP));
      break;
    case "matrix":
    case "scatter":
      for (const block of op.blocks) visit(block.target, paddedRows(block.rows));
      break;
    case "delay":
    case "host":
      visit(op.output, op.kind === "delay" ? paddedLanes(op.lanes) : op.outputs);
      break;
    case "input":
      visit(op.address, op.size);
      break;
    case "update":
    case "probe":
      break;
    default:
      op satisfies never;
  }
}

/** The tables that each block of an operation computes with. A probe only records a table, so it has none. */
export function tablesOf(op: Op): (readonly number[])[] {
  switch (op.kind) {
    case "matrix":
      return op.blocks.map(({ table }) => [table]);
    case "update":
      return op.blocks.map(({ entries }) => entries);
    case "map":
    case "population":
    case "sparse":
    case "diagonal":
    case "dense":
    case "scatter":
    case "delay":
    case "host":
    case "input":
    case "probe":
      return [];
  }
}

export const varyingParameters = ({ parameters }: Lanewise): { name: string; value: Float64Array }[] =>
  parameters.flatMap(({ name, value }) => (typeof value === "number" ? [] : [{ name, value }]));
