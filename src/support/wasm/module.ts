/** Assembles functions into a WebAssembly module that imports its memory and the library's mathematics. */

import { cached, total } from "../collections.ts";
import { RunError } from "../diagnostics/errors.ts";
import {
  advance,
  type Code,
  F64,
  I32,
  i32,
  type Local,
  loopWhile,
  set,
  unsigned,
  V128,
  type ValueType,
  type WasmValue,
} from "./code.ts";
import { type LibraryOperator, libraryMath } from "./library-math.ts";
import { MOST_PAGES } from "./memory.ts";

/** The local variables of a function that is being written. */
export class Locals {
  readonly types: ValueType[] = [];
  /** Runs first in the function. */
  readonly prologue: Code[] = [];
  private readonly constants = new Map<string, Local>();

  local(type: ValueType = I32): Local {
    return [0x20, unsigned(this.types.push(type) - 1)];
  }

  locals(count: number, type: ValueType = I32): Local[] {
    return Array.from({ length: count }, () => this.local(type));
  }

  /** A vector constant that is made once, before any loop: making one takes several instructions. */
  constant(code: Code): Local {
    return cached(this.constants, `${code}`, () => {
      const local = this.local(V128);
      this.prologue.push(set(local, code));
      return local;
    });
  }

  /** Evaluates `value` once, and gives it to `body`. */
  bind(value: WasmValue, body: (local: Local) => Code, type: ValueType = I32): Code {
    const local = this.local(type);
    return [set(local, value), body(local)];
  }

  /** for (k = from; k < to; k += step) */
  for(from: WasmValue, to: WasmValue, step: WasmValue, body: (counter: Local) => Code): Code {
    const [counter, end] = this.locals(2);
    return [set(counter, from), set(end, to), loopWhile(i32.lt(counter, end), body(counter), advance(counter, step))];
  }
}

function flatten(code: Code, bytes: number[] = []): number[] {
  for (let k = 0; k < code.length; k++) {
    const part = code[k];
    if (typeof part === "number") bytes.push(part);
    else flatten(part, bytes);
  }
  return bytes;
}

const list = (items: readonly (Code | number)[]): Code => [unsigned(items.length), items];
const name = (text: string): Code => list([...new TextEncoder().encode(text)]);

/** Prefixes bytes with their count. `concat` joins the flat parts, so that each byte is visited only once. */
function sized(...parts: readonly number[][]): number[] {
  return unsigned(total(parts, ({ length }) => length)).concat(...parts);
}

const section = (id: number, items: readonly Code[]): number[] => [id].concat(sized(flatten(list(items))));

const imported = Object.keys(libraryMath) as LibraryOperator[];

/** The function index of a function of `libraryMath`. */
export const libraryIndex = (op: LibraryOperator): number => imported.indexOf(op);

/** The function index of the callback into the host, which takes two i32 arguments. */
export const HOST_CALL = imported.length;

/** The limits on one function, from the JavaScript interface of WebAssembly. */
const MOST_LOCALS = 50_000;
const MOST_FUNCTION_BYTES = 7_654_321;

export class ModuleBuilder {
  private readonly signatures = new Map<string, { index: number; code: Code }>();
  private readonly functions: { signature: number; body: number[] }[] = [];
  private readonly exports: Code[] = [];

  private signature(parameters: readonly ValueType[], results: readonly ValueType[]): number {
    const make = () => ({ index: this.signatures.size, code: [0x60, list(parameters), list(results)] });
    return cached(this.signatures, `${parameters}:${results}`, make).index;
  }

  /** Adds a function of `arity` i32 parameters, and returns its function index. */
  define(arity: number, write: (frame: Locals, ...parameters: Local[]) => Code, result?: ValueType): number {
    const frame = new Locals();
    const code = write(frame, ...frame.locals(arity));
    const locals = list(frame.types.slice(arity).map((type) => [1, type]));
    const signature = this.signature(frame.types.slice(0, arity), result === undefined ? [] : [result]);
    const body = flatten([locals, frame.prologue, code, 0x0b]);
    if (frame.types.length > MOST_LOCALS || body.length > MOST_FUNCTION_BYTES)
      throw new RunError(
        "an expression, written out term by term, makes more code than WebAssembly takes in one function",
        "make a large matrix the transform of a connection, such as one to NAME.derivative, or split the expression over several nodes",
      );
    return HOST_CALL + this.functions.push({ signature, body: sized(body) });
  }

  export(exportName: string, index: number): void {
    this.exports.push([name(exportName), 0x00, unsigned(index)]);
  }

  encode(): Uint8Array<ArrayBuffer> {
    const sharedMemory = [name("host"), name("memory"), 0x02, 0x03, 1, unsigned(MOST_PAGES)];
    const mathematics = imported.map((op): Code => {
      const parameters = new Array<ValueType>(libraryMath[op].length).fill(F64);
      return [name("math"), name(op), 0x00, unsigned(this.signature(parameters, [F64]))];
    });
    const hostCall = [name("host"), name("call"), 0x00, unsigned(this.signature([I32, I32], []))];
    const types = [...this.signatures.values()].map(({ code }) => code);
    const functionTypes = this.functions.map(({ signature }) => unsigned(signature));
    // The magic number and version, then the sections: types, imports, functions, exports and code.
    return new Uint8Array(
      [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
        section(1, types),
        section(2, [sharedMemory, ...mathematics, hostCall]),
        section(3, functionTypes),
        section(7, this.exports),
        [10],
        sized(unsigned(this.functions.length), ...this.functions.map(({ body }) => body)),
      ),
    );
  }
}
