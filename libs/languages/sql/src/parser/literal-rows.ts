import type { Span } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { numberLiteral } from '../binder/literals';

/** One item of a row of VALUES. */
export interface Cell {
  /** The item with `?` in the place of its value. */
  readonly form: string;
  /** Absent where the item is all form, such as DEFAULT. */
  readonly value?: Value;
}

const GAP = String.raw`(?:\s|--[^\r\n]*[\r\n]|/\*[^*]*\*/)*`;
const STRING = `'([^']*(?:''[^']*)*)'`;
const TYPE = String.raw`\w+(?: \w+){0,3}?(?: ?\(\d+(?:, ?\d+)?\))?(?:\[\])?`;
const NAME = String.raw`(?:[\p{L}_][\p{L}\p{N}_]*|"[^"]*")`;

const sticky = (pattern: string, flags = 'iy'): RegExp => new RegExp(pattern, flags);

const HEAD = sticky(
  String.raw`${GAP}INSERT\s+INTO\s*${NAME}(?:\.${NAME})?(?:\s+AS\s+${NAME})?\s*(?:\(\s*${NAME}(?:\s*,\s*${NAME})*\s*\))?` +
    String.raw`(?:\s*OVERRIDING\s+\w+\s+VALUE)?${GAP}\bVALUES${GAP}`,
  'iuy',
);
const CELL = sticky(
  String.raw`\s*(?:(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)|N?${STRING}(?:::(${TYPE}))?|(DATE|TIME|TIMESTAMP|TIMESTAMPTZ|UUID|JSONB?)\s*${STRING}` +
    String.raw`|CAST\(${STRING} AS (${TYPE})\)|X'((?:[\da-f]{2})*)'|(NULL|TRUE|FALSE|DEFAULT|CURRENT_\w+|\w+\(\)))\s*([,)])`,
);
const NEXT_ROW = sticky(`${GAP},${GAP}`);
/** With a subquery or RETURNING, a statement is more than the sum of its rows. */
const TAIL = sticky(String.raw`${GAP}(ON\s+CONFLICT\b(?![^]*\b(?:SELECT|RETURNING)\b)[^;?$]*)?;?\s*$`);

const words = new Map<string, Value>([
  ['NULL', null],
  ['TRUE', true],
  ['FALSE', false],
]);

function numberOf(digits: string, span: Span): Value {
  const expr = numberLiteral(digits.toUpperCase(), span);
  return expr.kind === 'literal' ? expr.value : null;
}

const textCell = (quoted: string, type: string | undefined): Cell => ({
  form: type === undefined ? '?' : `CAST(? AS ${type})`,
  value: quoted.replaceAll("''", "'"),
});

function cellOf(match: RegExpExecArray): Cell {
  const [whole, number, text, suffixType, prefixType, prefixedText, castText, castType, hex, word = ''] = match;
  if (number !== undefined)
    return { form: '?', value: numberOf(number, { start: match.index, end: match.index + whole.length }) };
  const quoted = text ?? prefixedText ?? castText;
  if (quoted !== undefined) return textCell(quoted, suffixType ?? prefixType ?? castType);
  if (hex !== undefined) return { form: '?', value: Buffer.from(hex, 'hex') };
  const value = words.get(word.toUpperCase());
  return value === undefined ? { form: word } : { form: '?', value };
}

/**
 * Reads `INSERT INTO t VALUES (1, 'a'), (2, 'b') ...` a row at a time. The parser would make some twenty objects of each
 * value, which is gigabytes for a few megabytes of text. This knows only the plainest spellings, and gives up at any other.
 */
export class LiteralRows {
  /** Where the last row that was read stands in the text. */
  row: Span = { start: 0, end: 0 };
  private offset: number;
  private hasEnded = false;

  private constructor(
    private readonly text: string,
    /** All before the first row. */
    readonly head: string,
  ) {
    this.offset = head.length;
  }

  static of(text: string): LiteralRows | undefined {
    HEAD.lastIndex = 0;
    const head = HEAD.exec(text)?.[0];
    return head === undefined ? undefined : new LiteralRows(text, head);
  }

  /** Nothing after the last row, and at a row that cannot be read. */
  next(): Cell[] | undefined {
    const start = this.offset;
    if (this.hasEnded || this.text[start] !== '(') return undefined;
    this.offset++;
    const cells: Cell[] = [];
    for (let match = this.take(CELL); match; match = this.take(CELL)) {
      cells.push(cellOf(match));
      if (match.at(-1) === ',') continue;
      this.row = { start, end: this.offset };
      this.hasEnded = !this.take(NEXT_ROW);
      return cells;
    }
    return undefined;
  }

  /** What follows the last row; undefined unless the whole statement has been understood. */
  tail(): string | undefined {
    const match = this.hasEnded ? this.take(TAIL) : undefined;
    return match && (match[1] ?? '');
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text) ?? undefined;
    if (match) this.offset = pattern.lastIndex;
    return match;
  }
}
