import { syntaxError, TemplateError } from "../errors.ts";
import { MAX_DEPTH } from "../meter.ts";
import type { Token } from "./lexer.ts";

const MAX_LINKS = 300;
const SPLIT_HINT = "Break it into smaller steps with {% set %}.";

/** A place among one tag's tokens. */
export class Cursor {
  readonly owner: number;
  private depth = 0;
  private links = 0;
  private readonly tokens: readonly Token[];
  private index = 0;

  constructor(tokens: readonly Token[], owner: number) {
    this.tokens = tokens;
    this.owner = owner;
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.index + ahead, this.tokens.length - 1)] as Token;
  }

  next(): Token {
    const token = this.peek();
    this.index++;
    return token;
  }

  /** String tokens keep their quotes, so comparing text never mistakes one for a keyword. */
  at(...texts: string[]): boolean {
    return texts.includes(this.peek().text);
  }

  skip(text: string): boolean {
    const found = this.peek().text === text;
    if (found) this.index++;
    return found;
  }

  expect(text: string): void {
    if (!this.skip(text)) throw this.unexpected(`"${text}"`);
  }

  expectName(): Token {
    if (this.peek().kind !== "name") throw this.unexpected("a name");
    return this.next();
  }

  expectEnd(): void {
    if (this.peek().kind !== "end") throw this.unexpected("the end of the tag");
  }

  unexpected(wanted: string): TemplateError {
    const { text, offset } = this.peek();
    return syntaxError(`expected ${wanted} but found ${JSON.stringify(text.slice(0, 40))}`, offset);
  }

  /** Parses something that stands inside brackets. */
  nested<Result>(parse: () => Result): Result {
    if (++this.depth > MAX_DEPTH) throw tooDeep(this.peek().offset);
    const result = parse();
    this.depth--;
    return result;
  }

  /** Takes an operator. Each makes the tree one level deeper, and the tree is walked by recursion. */
  link(): Token {
    const token = this.next();
    if (++this.links <= MAX_LINKS) return token;
    throw new TemplateError(
      "template-limit",
      `a tag has more than the limit of ${MAX_LINKS} operators`,
      token.offset,
      SPLIT_HINT,
    );
  }
}

export function tooDeep(offset: number): TemplateError {
  const message = `the template is nested deeper than the limit of ${MAX_DEPTH}`;
  return new TemplateError("template-limit", message, offset, SPLIT_HINT);
}
