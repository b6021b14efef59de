import { total } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { scalarMath } from "../expr/operators.ts";
import type { Program } from "../expr/program.ts";
import type { Extent } from "../matrix.ts";
import { forEachRead, forEachWrite, inputWidth, outputsPerMember, paddedLanes, recordersOf } from "./effects.ts";
import {
  ENCODED,
  HOST,
  type MapOp,
  type MatrixOp,
  type Op,
  type Plan,
  type PopulationOp,
  type ScatterOp,
  type UpdateOp,
} from "./plan.ts";
import { stripHeight, tiledSize, tileHeight } from "./tiles.ts";

/** Printers rely on this: a program holds only numbers, known operators and bound variables. */
function verifyProgram({ code, results }: Program, bound: ReadonlySet<string>): void {
  const before = (limit: number) => (position: number) =>
    Number.isInteger(position) && position >= 0 && position < limit;
  code.forEach((instruction, position) => {
    if (instruction.op === "const") invariant(typeof instruction.value === "number", "a constant is not a number");
    else if (instruction.op === "var") invariant(bound.has(instruction.name), `${instruction.name} is not bound`);
    else {
      invariant(Object.hasOwn(scalarMath, instruction.op), "an operator is unknown");
      invariant(instruction.args.every(before(position)), "an instruction uses a later one");
    }
  });
  invariant(results.every(before(code.length)), "a result is not an instruction");
}

function verifyLanewise(op: MapOp | PopulationOp): void {
  const states = op.kind === "population" ? op.states : [];
  const bound = new Set([...op.parameters, ...op.loads, ...states].map(({ name }) => name));
  if (op.kind === "population") for (const name of [ENCODED, ...op.shared]) bound.add(name);
  for (const { value } of op.parameters) {
    invariant(typeof value === "number" || value.length === op.lanes, "a parameter needs one value per lane");
  }
  for (const { repeat, targets, program } of op.blocks) {
    invariant(Number.isInteger(repeat) && targets.length === program.results.length, "a block is malformed");
    verifyProgram(program, bound);
    for (const name of targets) bound.add(name);
  }
  for (const { name } of [...op.stores, ...(op.kind === "population" ? op.decodes : [])]) {
    invariant(bound.has(name), `${name} is stored but never set`);
  }
}

function verifyWeights(op: MatrixOp | ScatterOp | UpdateOp, { tables }: Plan): void {
  const fits = (table: number, { rows, columns }: Extent): boolean =>
    tables[table]?.rows === rows && tables[table].columns === columns;
  if (op.kind === "scatter") {
    const sound = op.blocks.every(
      ({ rows, columns, starts, row, weights }) =>
        starts.length === columns + 1 && starts[columns] === weights.length && row.every((at) => at >= 0 && at < rows),
    );
    invariant(sound, "a sparse matrix is malformed");
    return;
  }
  invariant(
    op.blocks.every(
      ({ rows, height }) => height === tileHeight(rows) && stripHeight(rows) === stripHeight(op.blocks[0].rows),
    ),
    "tiles have the wrong height",
  );
  if (op.kind === "matrix") {
    verifyProgram(op.program, new Set(["w", "x"]));
    invariant(
      op.blocks.every((block) => fits(block.table, block)),
      "a product does not fit its table",
    );
  } else {
    verifyProgram(op.code.program, new Set(Object.values(op.names).flat()));
    invariant(
      op.code.targets.every((name) => op.names.entries.includes(name)),
      "an update sets what is no entry",
    );
    invariant(
      op.blocks.every((block) => block.entries.every((table) => fits(table, block))),
      "an update does not fit its table",
    );
  }
}

function verifyOp(op: Op, plan: Plan): void {
  const { device = 0 } = op;
  invariant(
    Number.isInteger(device) && device >= HOST && device < (plan.adapters?.length ?? 1),
    "an operation has no device",
  );
  if (op.kind === "matrix" || op.kind === "scatter" || op.kind === "update") verifyWeights(op, plan);
  if (op.kind === "probe" && op.table !== undefined)
    invariant(op.size === tiledSize(plan.tables[op.table]), "a probe does not fit its table");
  if (op.kind === "map" || op.kind === "population") verifyLanewise(op);
  if (op.kind === "input") invariant(op.size === inputWidth(plan), "the input operation must take every signal");
  if (op.kind === "delay") invariant(Number.isInteger(op.steps) && op.steps > 0, "a delay is not whole");
  if (op.kind === "probe") invariant(Number.isInteger(op.every) && op.every > 0, "a probe's period is not whole");
  if (op.kind === "population") {
    invariant(op.lanes === total(op.members, ({ neurons }) => paddedLanes(neurons)), "members must fill the lanes");
    invariant(op.encoders.length === op.lanes * op.dimensions, "the encoders have the wrong shape");
    invariant(op.decoders.length === op.lanes * outputsPerMember(op), "the decoders have the wrong shape");
  }
}

/** Throws unless every address is in range, each slot has one writer, and the operations of a stage are independent. */
export function verifyPlan(plan: Plan): void {
  const inRange = (address: number, size: number): void =>
    invariant(
      Number.isInteger(address) && Number.isInteger(size) && address >= 0 && address + size <= plan.slots,
      "an address is out of range",
    );
  // Operations are numbered from 1, in order.
  const writer = new Int32Array(plan.slots);
  let numbered = 0;
  for (const stage of plan.stages) {
    const first = numbered + 1;
    for (const op of stage) {
      numbered++;
      verifyOp(op, plan);
      forEachWrite(op, (address, size) => {
        inRange(address, size);
        for (let slot = address; slot < address + size; slot++) {
          invariant(writer[slot] === 0, "a slot has two writers");
          writer[slot] = numbered;
        }
      });
    }
    stage.forEach((op, k) => {
      forEachRead(op, (address, size) => {
        inRange(address, size);
        for (let slot = address; slot < address + size; slot++) {
          invariant(writer[slot] < first || writer[slot] === first + k, "two operations of a stage share a slot");
        }
      });
    });
  }
  for (const slot of plan.initial.slots) inRange(slot, 1);
  const recorders = recordersOf(plan);
  for (const probe of plan.probes) {
    if ("recorder" in probe)
      invariant(probe.offset + probe.size <= recorders[probe.recorder]?.size, "a probe lies outside its recorder");
  }
  for (const { address, size } of [...plan.settingSlots, ...plan.kept]) inRange(address, size);
  for (const { rows, columns, values } of plan.tables) invariant(values.length === rows * columns, "a table is ragged");
  for (const { signal } of plan.signals) {
    if (signal.waveform.kind === "expression") verifyProgram(signal.waveform.program, new Set(["t", "i", "trial"]));
  }
}
