import { total } from "../../support/collections.ts";
import { invariant } from "../../support/diagnostics/problems.ts";
import { elementName } from "../expr/expr.ts";
import { scalarMath } from "../expr/operators.ts";
import type { Program } from "../expr/program.ts";
import type { Extent } from "../matrix.ts";
import { forEachRead, forEachWrite, inputWidth, outputsPerMember, paddedLanes, recordersOf } from "./effects.ts";
import { ENCODED, HOST, type MapOp, type Op, type Plan, type PopulationOp } from "./plan.ts";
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

function verifyTiles(blocks: readonly (Extent & { readonly height: number })[]): void {
  for (const { rows, height } of blocks) {
    const valid = height === tileHeight(rows) && stripHeight(rows) === stripHeight(blocks[0].rows);
    invariant(valid, "tiles have the wrong height");
  }
}

function verifyOp(op: Op, plan: Plan): void {
  const { device = 0 } = op;
  const devices = plan.adapters?.length ?? 1;
  invariant(Number.isInteger(device) && device >= HOST && device < devices, "an operation has no device");
  const fits = (table: number, { rows, columns }: Extent): boolean =>
    plan.tables[table]?.rows === rows && plan.tables[table].columns === columns;
  switch (op.kind) {
    case "map":
      verifyLanewise(op);
      break;
    case "population":
      verifyLanewise(op);
      invariant(op.lanes === total(op.members, ({ neurons }) => paddedLanes(neurons)), "members must fill the lanes");
      invariant(op.encoders.length === op.lanes * op.dimensions, "the encoders have the wrong shape");
      invariant(op.decoders.length === op.lanes * outputsPerMember(op), "the decoders have the wrong shape");
      break;
    case "matrix":
      verifyTiles(op.blocks);
      verifyProgram(op.program, new Set(["w", "x"]));
      for (const block of op.blocks) invariant(fits(block.table, block), "a product does not fit its table");
      break;
    case "scatter":
      for (const { rows, columns, starts, row, weights } of op.blocks) {
        const sized = starts.length === columns + 1 && starts[columns] === weights.length;
        invariant(sized && row.every((at) => at >= 0 && at < rows), "a sparse matrix is malformed");
      }
      break;
    case "update":
      verifyTiles(op.blocks);
      verifyProgram(op.code.program, new Set(Object.values(op.names).flat()));
      for (const name of op.code.targets) invariant(op.names.entries.includes(name), "an update sets what is no entry");
      for (const block of op.blocks)
        for (const table of block.entries) invariant(fits(table, block), "an update does not fit its table");
      break;
    case "delay":
      invariant(Number.isInteger(op.steps) && op.steps > 0, "a delay is not whole");
      break;
    case "input":
      invariant(op.size === inputWidth(plan), "the input operation must take every signal");
      break;
    case "probe":
      if (op.table !== undefined)
        invariant(op.size === tiledSize(plan.tables[op.table]), "a probe does not fit its table");
      invariant(Number.isInteger(op.every) && op.every > 0, "a probe's period is not whole");
      break;
    // `verifyPlan` checks the addresses of these, as of all operations.
    case "sparse":
    case "diagonal":
    case "dense":
    case "host":
      break;
    default:
      op satisfies never;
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
    if (signal.waveform.kind === "products") {
      const known = new Set(["t"]);
      for (const { matrix, argument } of signal.waveform.products) {
        verifyProgram(argument, known);
        const fits =
          argument.results.length === matrix.columns && matrix.values.length === matrix.rows * matrix.columns;
        invariant(fits, "a signal's matrix has the wrong shape");
        for (let k = 0; k < matrix.rows; k++) known.add(elementName(known.size - 1));
      }
      verifyProgram(signal.waveform.program, known);
    }
    if (signal.waveform.kind === "spikes")
      invariant(
        signal.waveform.indices.every((index) => index >= 0 && index < signal.size),
        "a spike lies outside its input",
      );
  }
}
