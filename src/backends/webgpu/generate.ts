/** The WGSL backend: prints the step of a device as one shader, in which every workgroup looks up its job. */

import Handlebars from "handlebars";
import { outputsPerMember } from "../../ir/plan/effects.ts";
import {
  ENCODED,
  LANE_GROUP,
  type Lanewise,
  type MatrixOp,
  type PopulationOp,
  type UpdateOp,
} from "../../ir/plan/plan.ts";
import { cached, groupBy, total } from "../../support/collections.ts";
import { GOLDEN, MIXER } from "../../support/hash.ts";
import { type Arrangement, shaderNames } from "./arrangement.ts";
import { WgslPrinter, wgslNumber } from "./expression.ts";
import { TEMPLATES } from "./generated/templates.ts";
import type { GpuKernel } from "./layout/jobs.ts";
import type { DeviceLayout } from "./layout/layout.ts";
import { WORKGROUP } from "./layout/memory.ts";

const compiled = new Map<string, HandlebarsTemplateDelegate>();

const render = (template: keyof typeof TEMPLATES, values: object): string =>
  cached(compiled, template, () => Handlebars.compile(TEMPLATES[template], { noEscape: true, strict: true }))({
    workgroup: WORKGROUP,
    ...values,
  }).trimEnd();

/** The statements of one lane. `lane` counts within the job, and `first + lane` within the operation. */
function laneCode(printer: WgslPrinter, op: Lanewise): string[] {
  let varying = 0;
  return [
    ...op.parameters.map(({ name, value }) =>
      printer.declare(
        name,
        "parameter",
        typeof value === "number" ? wgslNumber(value) : `constant(data + ${varying++}u * lanes + lane)`,
      ),
    ),
    ...op.loads.map(({ name, address }) =>
      printer.declare(name, "loaded", `slots[${Number(address)}u + first + lane]`),
    ),
    ...op.blocks.flatMap((block) => printer.block(block)),
    ...op.stores.map(({ name, address }) => `store(${Number(address)}u + first + lane, ${printer.name(name)});`),
  ];
}

function populationValues(op: PopulationOp, capacity: number): object {
  const printer = new WgslPrinter(op.strict);
  const stateAt = (k: number): string => `state[states + ${k}u * lanes + lane]`;
  const code = [
    printer.declare(ENCODED, "encoded", "encoded"),
    ...op.shared.map((name, k) => printer.declare(name, "shared", `slots[input + ${Number(op.dimensions) + k}u]`)),
    ...op.states.map(({ name }, k) => printer.declare(name, "state", stateAt(k))),
    ...laneCode(printer, op),
    ...op.states.map(({ name }, k) => `${stateAt(k)} = ${printer.name(name)};`),
    ...op.decodes.map(({ name }, k) => `activities[${k * capacity}u + lane] = ${printer.name(name)};`),
  ];
  const laterStarts = op.decodes.slice(1).map((_, k) => total(op.decodes.slice(0, k + 1), ({ size }) => Number(size)));
  return {
    code,
    capacity,
    laterStarts,
    group: LANE_GROUP,
    dimensions: Number(op.dimensions),
    outputs: Number(outputsPerMember(op)),
  };
}

function matrixValues({ program }: MatrixOp): object {
  const printer = new WgslPrinter(true);
  const variables = [
    printer.declare("w", "weight", "state[weights + column * height + row]"),
    printer.declare("x", "loaded", "slots[input + column]"),
  ];
  const { statements, results } = printer.program(program);
  return { code: [...variables, ...statements, `sum += ${results[0]};`] };
}

function updateValues({ names, code: block, over }: UpdateOp): object {
  const printer = new WgslPrinter(true);
  const entry = (name: string): string => `state[entries${names.entries.indexOf(name)} + column * height + row]`;
  const code = [
    ...names.entries.map((name) => printer.declare(name, "entry", entry(name))),
    ...names.ofRows.map((name, k) => printer.declare(name, "of_row", `slots[ofRows${k} + row]`)),
    ...names.ofColumns.map((name, k) => printer.declare(name, "of_column", `slots[ofColumns${k} + column]`)),
    ...printer.block(block),
    ...block.targets.map((name) => `${entry(name)} = ${printer.name(name)};`),
  ];
  return { code, byRows: over === "rows", byColumns: over === "columns" };
}

function valuesOf(kernel: GpuKernel): object {
  switch (kernel.template) {
    case "map":
      return { code: laneCode(new WgslPrinter(kernel.op.strict), kernel.op) };
    case "population":
      return populationValues(kernel.op, kernel.capacity);
    case "matrix":
      return matrixValues(kernel.op);
    case "update":
      return updateValues(kernel.op);
    case "probe":
      return {
        every: Number(kernel.op.every),
        accumulate: kernel.op.accumulate,
        source: kernel.op.table === undefined ? "slots" : "state",
      };
    case "sparse":
    case "dense":
    case "delay":
    case "input":
    case "send":
    case "receive":
      return {};
  }
}

/** The functions of `math.hbs` that some code needs. Each may use only those before it. */
function mathFor(code: string): string[] {
  const shifts = MIXER.shifts;
  const multipliers = MIXER.multipliers.map((word) => word >>> 0);
  const needed: string[] = [];
  for (const definition of render("math", { shifts, multipliers, golden: GOLDEN >>> 0 })
    .split("\n\n")
    .reverse()) {
    const [, name] = /fn (\w+\()/.exec(definition) ?? [];
    if ([code, ...needed].some((text) => text.includes(name))) needed.unshift(definition);
  }
  return needed;
}

function generateShader({ kernels, phases }: DeviceLayout): string {
  const printed = kernels.map((kernel, number) => {
    const fields = Object.keys(kernel.jobs[0].fields).map((name, k) => ({ name, offset: k + 1 }));
    const body = render(kernel.template, valuesOf(kernel)).split("\n");
    const label = kernel.label.replace(/[^ -~]/g, "");
    return { number, label, template: kernel.template, fields, head: fields.length + 1, body };
  });
  // A driver inlines every call, so kernels with the same code share one function and one case.
  const alike = groupBy(printed, ({ fields, body }) => JSON.stringify([fields, body]));
  const functions = [...alike.values()].map((same) => ({
    ...same[0],
    labels: same.map(({ label }) => label),
    cases: same.map(({ number }) => `${number}u`).join(", "),
  }));
  const jobs = Math.max(
    1,
    total(phases.flat(), (dispatch) => dispatch.jobs.length),
  );
  const activities = Math.max(
    0,
    ...kernels.map((kernel) => (kernel.template === "population" ? kernel.capacity * kernel.op.decodes.length : 0)),
  );
  return `${render("step", { functions, jobs, activities, math: mathFor(`math_finite( math_isNan( ${functions.flatMap(({ body }) => body)}`) })}\n`;
}

/** The text of each shader, by its file's name. */
export function generateWgsl(arrangement: Arrangement): Map<string, string> {
  const names = shaderNames(arrangement);
  return new Map(arrangement.devices.map((layout, device) => [names[device], generateShader(layout)]));
}
