/** Parses the text of an expression, by precedence climbing. */

import { LIMITS } from "../../support/diagnostics/limits.ts";

interface Span {
  readonly start: number;
  readonly length: number;
}

/** The names of the calls that stand for brackets and punctuation. */
export const FORMS = {
  /** The value, then its indices. */
  index: "[]",
  /** An index that another follows, as the first in `M[i][j]`. */
  leadingIndex: "[][",
  /** An index of three parts: start, stop and step. Each may be `omitted`. */
  slice: ":",
  omitted: "",
  list: "[,]",
  /** A list of nothing but lists, each of which is a row. */
  rows: "[[,]]",
  /** The local names that nothing uses, which may still have faults, and then the value. */
  unused: ";",
} as const;

/**
 * An operator is a call too, named by its symbol, by `neg` for a leading minus, or by one of `FORMS`.
 * Each use of a local name is the node of its definition, so nodes may be shared.
 */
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

/** `x0`, `x1`, ... */
export const ELEMENT = /^x(0|[1-9]\d*)$/;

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
const LEVELS = [["||"], ["&&"], ["==", "!="], ["<", "<=", ">", ">="], ["+", "-"], ["*", "/", "%", "@"]];
const ORDERING = 3;

const UNBALANCED = 'close every bracket; and inside { } or [ ], put quotes around an expression that holds ","';

function hintFor(token: Token): string {
  if (token.kind === "end") return `finish the expression, and ${UNBALANCED}`;
  if (token.kind !== "symbol") return "put an operator before it, as in 2*x; numbers take no unit";
  if (token.text === "=") return 'write "==" to compare, or define a local name as in r = norm(x); x/r';
  if (token.text === ";") return 'only the definition of a local name ends with ";", as in r = norm(x); x/r';
  if (token.text === "]") return "put a value in each place of a list or an index, and open every bracket";
  if (token.text === ",") return "write decimals with a point, and several expressions as a list in [ ]";
  return token.text === ")" ? UNBALANCED : "the operators are + - * / % @ ^, comparisons, && || ! and c ? a : b";
}

class Parser {
  private next = 0;
  private depth = 0;
  private deepest = 0;
  private readonly locals = new Map<string, { syntax: Syntax; depth: number }>();
  private readonly unused = new Set<Syntax>();

  constructor(private readonly tokens: readonly Token[]) {}

  whole(): Syntax {
    while (this.tokens[this.next].kind === "name" && this.tokens[this.next + 1].text === "=") this.define();
    const syntax = this.conditional();
    if (this.tokens[this.next].kind !== "end") this.unexpected();
    return this.unused.size > 0 ? call(syntax, FORMS.unused, ...this.unused, syntax) : syntax;
  }

  private define(): void {
    const [name, mark] = this.tokens.slice(this.next, this.next + 2);
    this.next += 2;
    this.deepest = 0;
    const syntax = this.conditional();
    if (this.tokens[this.next].kind === "end")
      throw new ExpressionError('unexpected "=" in the expression', hintFor(mark), mark);
    this.expect(";");
    this.locals.set(name.text, { syntax, depth: this.deepest });
    this.unused.add(syntax);
  }

  /** What a name stands for. Once `x` is a local name, `x0` is an element of that. */
  private named({ text, start, length }: Token): Syntax {
    const element = this.locals.has(text) ? undefined : ELEMENT.exec(text)?.[1];
    const local = this.locals.get(element ? "x" : text);
    if (!local) return { kind: "name", name: text, start, length };
    this.reach(this.depth + local.depth - 1);
    this.unused.delete(local.syntax);
    if (!element) return local.syntax;
    return call({ start, length }, FORMS.index, local.syntax, { kind: "number", value: +element, start, length });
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

  private reach(depth: number): void {
    this.deepest = Math.max(this.deepest, depth);
    if (depth > LIMITS.expressionDepth) {
      throw new ExpressionError(
        `the expression is nested more than ${LIMITS.expressionDepth} deep, which is the limit`,
        "split it over nodes or params",
        this.tokens[this.next],
      );
    }
  }

  private nested(parse: () => Syntax): Syntax {
    this.reach(++this.depth);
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

  /** Items with commas between them, up to and including the closing bracket. */
  private items(item: () => Syntax, closing: string): Syntax[] {
    const items: Syntax[] = [];
    do items.push(item());
    while (this.accept(","));
    this.expect(closing);
    return items;
  }

  private indexed(): Syntax {
    let value = this.primary();
    for (let mark = this.accept("["); mark; mark = this.accept("[")) {
      const indices = this.items(() => this.subscript(), "]");
      value = call(mark, this.tokens[this.next].text === "[" ? FORMS.leadingIndex : FORMS.index, value, ...indices);
    }
    return value;
  }

  /** An index or a slice. A "?" takes the next ":" for itself. */
  private subscript(): Syntax {
    const first = this.tokens[this.next];
    const omitted = call(first, FORMS.omitted);
    const part = (): Syntax => ([":", ",", "]"].includes(this.tokens[this.next].text) ? omitted : this.conditional());
    const start = first.text === ":" ? omitted : this.conditional();
    const mark = this.accept(":");
    return mark ? call(mark, FORMS.slice, start, part(), this.accept(":") ? part() : omitted) : start;
  }

  private list(mark: Token): Syntax {
    let form: string = FORMS.rows;
    const items = this.items(() => {
      const first = this.tokens[this.next];
      const item = this.conditional();
      if (first.text !== "[" || item.start !== first.start) form = FORMS.list;
      return item;
    }, "]");
    return call(mark, form, ...items);
  }

  private primary(): Syntax {
    const bracket = this.accept("[");
    if (bracket) return this.list(bracket);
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
    if (!this.accept("(")) return this.named(token);
    return this.accept(")") ? call(token, text) : call(token, text, ...this.items(() => this.conditional(), ")"));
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
