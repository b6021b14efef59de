import { invariant } from "../../support/diagnostics/problems.ts";
import { elementName } from "../expr/expr.ts";
import { linearise, variablesOf } from "../expr/program.ts";
import { range } from "../matrix.ts";
import type { Port } from "./connection.ts";
import type { Ensemble, Model, Node } from "./model.ts";
import { inputSize, outputSize, portName } from "./ports.ts";

function verifyEnsemble({ path, neurons, dimensions, length, radius, members, origins }: Ensemble): void {
  invariant(radius.length === dimensions, `${path} needs one radius per dimension`);
  invariant(members.length === 0 || members.length === length, `${path} has the wrong number of members`);
  invariant(new Set(origins.map(({ name }) => name)).size === origins.length, `${path} has two origins of one name`);
  for (const { encoders, gain, bias } of members) {
    const sized = encoders.length === neurons * dimensions && gain.length === neurons && bias.length === neurons;
    invariant(sized, `a member of ${path} has the wrong number of neurons`);
  }
  for (const { name, size, decoders, function: exprs } of origins) {
    invariant(!exprs || exprs.length === size, `origin ${path}.${name} and its function differ in size`);
    const sized = !decoders || (decoders.length === length && decoders.every((d) => d.length === size * neurons));
    invariant(sized, `origin ${path}.${name} has decoders of the wrong shape`);
  }
}

function verifyNode(node: Node): void {
  if (!node.function || node.inner) return;
  const elements = (node.products ?? []).reduce((size, { matrix }) => size + matrix.rows, node.dimensions);
  const known = new Set(["t", ...range(elements).map(elementName)]);
  const bound = variablesOf(linearise(node.function)).every((name) => known.has(name));
  invariant(bound, `the function of ${node.path} has a free variable`);
}

/** Throws if a pass has left the model inconsistent. */
export function verifyModel(model: Model): void {
  for (const [path, object] of model.objects) {
    invariant(object.path === path, `${object.path} is filed under ${path}`);
    if (object.kind === "ensemble") verifyEnsemble(object);
    if (object.kind === "node") verifyNode(object);
  }
  const verifyIndices = (indices: readonly number[], port: Port, sizeOf: typeof inputSize): void => {
    const object = model.objects.get(port.object);
    const size = object && sizeOf(object, port.port);
    if (size !== undefined && indices.every((index) => index >= 0 && index < size)) return;
    invariant(false, `a connection does not fit the port ${portName(port)}`);
  };
  for (const { terms, post, label, declared } of model.connections) {
    if (terms.length === 0) invariant(declared?.modulatory, `${label} has no term`);
    for (const { source, matrix } of terms) {
      verifyIndices(matrix.row, post, inputSize);
      verifyIndices(matrix.column, source, outputSize);
      const { form, row, column, values } = matrix;
      const whole =
        form === "dense"
          ? values.length === row.length * column.length
          : values.length === row.length && values.length === column.length;
      if (!whole) invariant(false, `the matrix of ${label} is ragged`);
    }
  }
}
