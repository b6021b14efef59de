import { identityFunction } from "../../ir/expr/expr.ts";
import type { Node } from "../../ir/model/model.ts";
import { LIMITS } from "../../support/diagnostics/limits.ts";
import type { Cursor } from "../cursor.ts";
import type * as Spec from "../generated/spec.ts";
import { PATH_HINT } from "../syntax/hints.ts";
import { readNodeDynamics } from "./dynamics.ts";
import { readSize } from "./sizes.ts";
import { readFunction, readNumber, readSeparated } from "./values.ts";

/** The file of a user's module, which is refused unless modules are allowed. */
export function findModule(named: Cursor<string>, what: string, allowed: boolean): string {
  if (!allowed)
    named.reject(
      `${what} would run code, which needs --allow-modules`,
      "if you trust the spec, give --allow-modules (in a program, allowModules: true)",
    );
  const { files } = named.scope.data;
  const file = files.resolve(named.value, named.source.file);
  try {
    files.bytes(file);
  } catch (error) {
    named.reject(`cannot read ${file}: ${(error as Error).message}`, PATH_HINT);
  }
  return files.identify(file);
}

function readModule(cursor: Cursor<Spec.Node>, dimensions: number, allowed: boolean): NonNullable<Node["module"]> {
  const given = cursor.get("with");
  cursor.forbid(["function", "dynamics", "inputs"], 'cannot go with "module"');
  return {
    file: findModule(cursor.need("module"), "this node", allowed),
    outputs: cursor.has("outputs") ? readSize(cursor.get("outputs"), LIMITS.dimensions, "dimension", 0) : dimensions,
    params: Object.fromEntries(given?.keys().map((name) => [name, readNumber(given.need(name))]) ?? []),
  };
}

export function readNode(path: string, cursor: Cursor<Spec.Node>, allowModules: boolean): Node {
  const isModule = cursor.has("module");
  const limit = cursor.has("function") ? LIMITS.functionDimensions : LIMITS.dimensions;
  const dimensions = readSize(cursor.get("dimensions"), limit, "dimension", isModule ? 0 : 1);
  const given = cursor.get("function");
  cursor.requireKnownKeys();
  const node = { kind: "node" as const, path, label: `node "${path}"`, place: cursor.place, dimensions, length: 1 };
  if (isModule) return { ...node, module: readModule(cursor, dimensions, allowModules) };
  cursor.forbid(["outputs", "with"], 'needs "module"');
  if (cursor.has("dynamics")) {
    const exprs = given && readFunction(given, dimensions, ["t"]);
    const dynamics = readNodeDynamics(cursor, dimensions, node.label);
    return {
      ...node,
      dimensions: dynamics.inputs + dimensions,
      function: exprs ?? identityFunction(dimensions),
      dynamics,
    };
  }
  cursor.forbid(["inputs"], 'needs "dynamics"');
  return { ...node, ...(given && readSeparated(given, dimensions, ["t"])) };
}
