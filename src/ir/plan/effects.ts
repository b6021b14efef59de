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

export function forEachRead(op: Op, visit: Visit): void {
  if (op.kind === "map" || op.kind === "population") for (const load of op.loads) visit(load.address, op.lanes);
  if (op.kind === "population") visit(op.input, op.members.length * inputsPerMember(op));
  if (op.kind === "delay") visit(op.input, op.lanes);
  if (op.kind === "host") visit(op.input, op.dimensions);
  if (op.kind === "probe" && op.table === undefined) visit(op.address, op.size);
  if (op.kind === "matrix" || op.kind === "scatter") for (const block of op.blocks) visit(block.source, block.columns);
  if (op.kind === "update") {
    for (const { rows, columns, ofRows, ofColumns, gate, when } of op.blocks) {
      for (const address of ofRows) visit(address, paddedRows(rows));
      for (const address of ofColumns) visit(address, columns);
      if (op.over !== "all") visit(gate, op.over === "rows" ? paddedRows(rows) : columns);
      visit(when, 1);
    }
  }
  if (op.kind === "sparse") for (const source of op.sources) visit(source, 1);
  if (op.kind === "dense") for (const block of op.blocks) visit(block.source, block.columns);
  if (op.kind === "diagonal") {
    for (const run of op.runs) for (const term of run.terms) visit(term.source, term.stride ? run.length : 1);
  }
}

export function forEachWrite(op: Op, visit: Visit): void {
  if (op.kind === "map" || op.kind === "population") {
    for (const store of op.stores) visit(store.address, paddedLanes(op.lanes));
  }
  if (op.kind === "population") visit(op.output, op.members.length * outputsPerMember(op));
  if (op.kind === "delay") visit(op.output, paddedLanes(op.lanes));
  if (op.kind === "host") visit(op.output, op.outputs);
  if (op.kind === "input") visit(op.address, op.size);
  if (op.kind === "matrix" || op.kind === "scatter")
    for (const block of op.blocks) visit(block.target, paddedRows(block.rows));
  if (op.kind === "sparse") for (const target of op.targets) visit(target, 1);
  if (op.kind === "dense") for (const block of op.blocks) visit(block.target, roundUp(block.rows, ROW_GROUP));
  if (op.kind === "diagonal") for (const run of op.runs) visit(run.target, run.length);
}

export const varyingParameters = ({ parameters }: Lanewise): { name: string; value: Float64Array }[] =>
  parameters.flatMap(({ name, value }) => (typeof value === "number" ? [] : [{ name, value }]));
