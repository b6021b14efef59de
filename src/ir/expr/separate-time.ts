/**
 * Rearranges expressions that mix `t` with other variables, so that what grows with time lies in subtrees of `t` alone.
 * The host computes those in 64 bits, and hands the 32-bit kernel only what is small.
 */

import { abs, add, apply, constant, div, type Expr, floor, foldTree, lt, mul, select, sub } from "./expr.ts";

export const isOfHost = (name: string): boolean => name === "t" || name === "trial";

const ZERO = constant(0);
const TURN = 2 * Math.PI;
const PERIODIC: readonly string[] = ["sin", "cos", "tan"];
const ROUNDING: readonly string[] = ["floor", "ceil", "round"];
const COMPARING: readonly string[] = ["lt", "le", "eq", "ne"];
const ARITHMETIC: readonly string[] = ["add", "sub", "mul", "div", "neg", "pow", "sqrt", "exp"];
/** The operators whose result can grow without bound if an argument does. */
const GROWING: readonly string[] = [...ARITHMETIC, ...ROUNDING, "abs", "min", "max", "select"];

const growthTest = (): ((expr: Expr) => boolean) =>
  foldTree<boolean>((expr, recur) =>
    "args" in expr ? GROWING.includes(expr.op) && expr.args.some(recur) : expr.op === "var" && expr.name === "t",
  );

/** An expression `value`, split into `time` + `rest`. The host can compute `time`. */
interface Parts {
  readonly value: Expr;
  readonly time: Expr;
  /** Absent if the host can compute the whole expression. */
  readonly rest?: Expr;
  /** "scaled" if a factor was multiplied into the parts, and "rounded" if a whole number was taken out. */
  readonly history?: "scaled" | "rounded";
}

/** time + rest. The low bits of `time`, past its first 24 (Veltkamp's split), go last, to survive cancellation. */
function joined(time: Expr, rest: Expr): Expr {
  const finite = select(lt(abs(time), 1e30), time, 0);
  const spread = mul(finite, 2 ** 29 + 1);
  const low = sub(finite, sub(spread, sub(spread, finite)));
  return add(add(sub(time, low), rest), low);
}

function partsFinder(): (expr: Expr) => Parts {
  const grows = growthTest();
  const whole = (value: Expr): Parts => ({ value, time: ZERO, rest: value });
  return foldTree<Parts>((expr, recur) => {
    if (!("args" in expr)) return expr.op === "var" && !isOfHost(expr.name) ? whole(expr) : { value: expr, time: expr };
    const { op } = expr;
    const parts = expr.args.map(recur);
    if (parts.every(({ rest }) => !rest)) return { value: expr, time: expr };
    // A time that is compared with a 32-bit value must be rounded as that was, or the two would never be equal.
    const args = parts.map(({ value, time, rest, history }) =>
      COMPARING.includes(op) && rest && !history && grows(time) ? add(time, rest) : value,
    );
    const value = args.every((arg, k) => arg === expr.args[k]) ? expr : apply(op, ...args);
    if (!parts.some(({ time }) => grows(time))) return whole(value);

    const [a, b] = parts;
    const rounded = parts.some(({ history }) => history === "rounded");
    if (op === "add" || op === "sub" || op === "neg") {
      const time = apply(op, ...parts.map((part) => part.time));
      const rest = apply(op, ...parts.map((part) => part.rest ?? ZERO));
      const history = rounded ? "rounded" : (a.history ?? b?.history);
      return { value: history === "scaled" ? value : joined(time, rest), time, rest, history };
    }
    const history = rounded ? "rounded" : "scaled";
    if ((op === "mul" || op === "div") && grows(a.time) && a.rest && !b.rest)
      return { value, time: apply(op, a.time, b.time), rest: apply(op, a.rest, b.time), history };
    if (op === "mul" && grows(b.time) && b.rest && !a.rest)
      return { value, time: mul(a.time, b.time), rest: mul(a.time, b.rest), history };

    if (PERIODIC.includes(op) && a.rest) {
      const turns = apply("round", div(a.time, TURN));
      return whole(apply(op, add(sub(a.time, mul(TURN, turns)), a.rest)));
    }
    if (ROUNDING.includes(op) && a.rest) {
      // Ties round to even, so `round` repeats only every 2.
      const period = op === "round" ? 2 : 1;
      const time = mul(period, floor(div(a.time, period)));
      const rest = apply(op, add(sub(a.time, time), a.rest));
      return { value: add(time, rest), time, rest, history: "rounded" };
    }
    return whole(value);
  });
}

export function timeSeparator(): (expr: Expr) => Expr {
  const partsOf = partsFinder();
  return (expr) => partsOf(expr).value;
}

/** The phases in these expressions that grow with time and still need a kernel, as that of sin(x t) does. */
export function growingPhases(exprs: readonly Expr[]): Expr[] {
  const partsOf = partsFinder();
  const grows = growthTest();
  const phases: Expr[] = [];
  const visit = foldTree<void>((expr, recur) => {
    if (!("args" in expr)) return;
    for (const arg of expr.args) recur(arg);
    const { rest } = partsOf(expr.args[0]);
    if (rest && grows(rest) && (PERIODIC.includes(expr.op) || ROUNDING.includes(expr.op))) phases.push(rest);
  });
  for (const expr of exprs) visit(expr);
  return phases;
}
