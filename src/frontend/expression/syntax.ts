/** Parses the text of an expression, by precedence climbing. */

import { LIMITS } from "../../support/diagnostics/limits.ts";

interface Span {
  readonly start: number;
  readonly length: number;
}

/** An operator is a call too, named by its symbol: `neg` for a leading minus, and `[]` for an index. */
export type Syntax = Span &
  (
    | { readonly kind: "number"; readonly value: number }
    | { readonly kind: "name"; readonly name: string }
    | { readonly kind: "call"; readonly name: string; readonly args: readonly Syntax[] }
  );

export class ExpressionError extends Error {
  constructor(
    message: string,
    readonly hint: string,
    readonly span: Span,
  ) {
    super(message);
  }
}

interface Token extends Span {
  readonly kind: "number" | "name" | "symbol" | "end";
  readonly text: string;
}

const IDENTIFIER = /[\p{L}_][\p{L}\p{M}\p{N}_]*/u;
export const isIdentifier = (name: string): boolean =>
  /^[A-Za-z_]\w*$/.test(name) || IDENTIFIER.exec(name)?.[0] === name;
// Unicode classes take milliseconds to compile, so plain text gets a pattern without them.
const tokenPattern = (name: string) =>
  new RegExp(String.raw`((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(${name})|\*\*|&&|\|\||[<>=!]=|\S`, "gu");
const ASCII_TOKEN = tokenPattern(String.raw`[A-Za-z_]\w*`);
const ANY_TOKEN = tokenPattern(IDENTIFIER.source);
const SPELLINGS: Readonly<Record<string, string>> = { "**": "^", "&": "&&", "|": "||" };

function tokenise(text: string): Token[] {
  const tokens: Token[] = [];
  for (const match of text.matchAll(/[^\s!-~]/.test(text) ? ANY_TOKEN : ASCII_TOKEN)) {
    if (tokens.length === LIMITS.expressionParts)
      throw new ExpressionError(
        `the expression has more than ${LIMITS.expressionParts} parts, which is the limit`,
        "use sum, dot or a transform",
        tokens[0],
      );
    const kind = match[1] ? "number" : match[2] ? "name" : "symbol";
    const spelled = kind === "symbol" ? (SPELLINGS[match[0]] ?? match[0]) : match[0];
    tokens.push({ kind, text: spelled, start: match.index, length: match[0].length });
  }
  return [...tokens, { kind: "end", text: "", start: Math.max(0, text.trimEnd().length - 1), length: 1 }];
}

/** Binary operators by precedence, from the loosest to the tightest. */
const LEVELS = [["||"], ["&&"], ["==", "!="], ["<", "<=", ">", ">="], ["+", "-"], ["*", "/", "%"]];
const ORDERING = 3;

const UNBALANCED = 'close every bracket; and inside { } or [ ], put quotes around an expression that holds ","';

function hintFor(token: Token): string {
  if (token.kind === "end") return `finish the expression, and ${UNBALANCED}`;
  if (token.kind !== "symbol") return "put an operator before it, as in 2*x; numbers take no unit";
  if (token.text === "=") return 'write "==" to compare';
  if (token.text === ",") return "write decimals with a point, and several expressions as a list in [ ]";
  return token.text === ")" ? UNBALANCED : "the operators are + - * / % ^, comparisons, && || ! and c ? a : b";
}

class Parser {
  private next = 0;
  private depth = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  whole(): Syntax {
    const syntax = this.conditional();
    if (this.tokens[this.next].kind !== "end") this.unexpected();
    return syntax;
  }

  private unexpected(expected?: string): never {
    const token = this.tokens[this.next];
    const found =
      token.kind === "end" ? "the expression ends too soon" : `unexpected "${token.text}" in the expression`;
    throw new ExpressionError(expected ? `${found}: expected "${expected}"` : found, hintFor(token), token);
  }

  private accept(...symbols: string[]): Token | undefined {
    const token = this.tokens[this.next];
    return token.kind === "symbol" && symbols.includes(token.text) ? this.tokens[this.next++] : undefined;
  }

  private expect(symbol: string): void {
    if (!this.accept(symbol)) this.unexpected(symbol);
  }

  private nested(parse: () => Syntax): Syntax {
    if (++this.depth > LIMITS.expressionDepth) {
      throw new ExpressionError(
        `the expression is nested more than ${LIMITS.expressionDepth} deep, which is the limit`,
        "split it over nodes or params",
        this.tokens[this.next],
      );
    }
    const syntax = parse();
    this.depth--;
    return syntax;
  }

  private conditional(): Syntax {
    return this.nested(() => {
      const condition = this.binary(0);
      const mark = this.accept("?");
      if (!mark) return condition;
      const yes = this.conditional();
      this.expect(":");
      return call(mark, "if", condition, yes, this.conditional());
    });
  }

  private binary(level: number): Syntax {
    if (level === LEVELS.length) return this.unary();
    let left = this.binary(level + 1);
    let previous: Syntax | undefined;
    for (let mark = this.accept(...LEVELS[level]); mark; mark = this.accept(...LEVELS[level])) {
      const right = this.binary(level + 1);
      // a < b < c means a < b && b < c, as in mathematics.
      left = previous
        ? call(mark, "&&", left, call(mark, mark.text, previous, right))
        : call(mark, mark.text, left, right);
      if (level === ORDERING) previous = right;
    }
    return left;
  }

  private unary(): Syntax {
    const sign = this.accept("-", "+", "!", "~");
    if (sign) {
      const operand = this.nested(() => this.unary());
      return sign.text === "+" ? operand : call(sign, sign.text === "-" ? "neg" : sign.text, operand);
    }
    const base = this.indexed();
    const mark = this.accept("^");
    if (!mark) return base;
    const exponent = this.nested(() => this.unary());
    return call(mark, "^", base, exponent);
  }

  private indexed(): Syntax {
    const value = this.primary();
    const mark = this.accept("[");
    if (!mark) return value;
    const index = this.conditional();
    this.expect("]");
    return call(mark, "[]", value, index);
  }

  private primary(): Syntax {
    if (this.accept("(")) {
      const inner = this.conditional();
      this.expect(")");
      return inner;
    }
    const token = this.tokens[this.next];
    const { start, length, text } = token;
    if (token.kind !== "number" && token.kind !== "name") this.unexpected();
    this.next++;
    if (token.kind === "number") return { kind: "number", value: Number(text), start, length };
    if (!this.accept("(")) return { kind: "name", name: text, start, length };
    const args: Syntax[] = [];
    if (this.accept(")")) return call(token, text);
    do args.push(this.conditional());
    while (this.accept(","));
    this.expect(")");
    return call(token, text, ...args);
  }
}

const call = ({ start, length }: Span, name: string, ...args: Syntax[]): Syntax => ({
  kind: "call",
  name,
  args,
  start,
  length,
});

export function parseExpression(text: string): Syntax {
  return new Parser(tokenise(text)).whole();
}
