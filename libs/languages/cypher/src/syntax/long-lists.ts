import { fitsInteger } from '@trivium/graphs';
import { Growth } from '@trivium/resources';
import { untypedDouble, type Value } from '@trivium/values';
import { unescaped, unquoteName } from './literals';

/** From this length on, a list is worth keeping from the parser, which makes a dozen objects of each value. */
const LONG_LIST = 65_536;
const DEEPEST = 16;
const BYTES_PER_VALUE = 80;

const STRING = String.raw`'[^'\\]*(?:\\[^][^'\\]*)*(?:'|$)|"[^"\\]*(?:\\[^][^"\\]*)*(?:"|$)`;
/** After these, a bracket opens a list: never an index, a relationship, or a column that is named by its text. */
const LANDMARK = new RegExp(
  String.raw`\/\/.*|\/\*[^]*?(?:\*\/|$)|${STRING}|\x60[^\x60]*\x60|(?<![.$])\b(RETURN)\b|((?<![.$])\b(?:UNWIND|IN|WITH)|[=:])\s*(?=\[)`,
  'gi',
);
const SCALAR = new RegExp(
  String.raw`(-?(?:0|[1-9]\d*))(?![\w.])|(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)|(${STRING})|(true|false|null)\b`,
  'iy',
);
const KEY = /([a-z_]\w*|`[^`\\]+`)\s*:/iy;
const WORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);
const BLANK = /\s*/y;

/** Reads the plainest spellings of constants, and gives undefined at any other. */
class ConstantReader {
  private readonly growth = new Growth();

  constructor(
    private readonly text: string,
    public offset: number,
  ) {}

  value(depth = 0): Value | undefined {
    this.growth.add(BYTES_PER_VALUE);
    if (depth > DEEPEST) return undefined;
    if (this.accept('[')) return this.list(depth);
    return this.accept('{') ? this.map(depth) : this.scalar();
  }

  private list(depth: number): Value | undefined {
    const items: Value[] = [];
    while (!this.accept(']')) {
      const item = items.length === 0 || this.accept(',') ? this.value(depth + 1) : undefined;
      if (item === undefined) return undefined;
      items.push(item);
    }
    return items;
  }

  private map(depth: number): Value | undefined {
    const entries = new Map<string, Value>();
    while (!this.accept('}')) {
      const key = entries.size === 0 || this.accept(',') ? this.take(KEY)?.[1] : undefined;
      const value = key === undefined ? undefined : this.value(depth + 1);
      if (key === undefined || value === undefined) return undefined;
      entries.set(unquoteName(key), value);
    }
    return entries;
  }

  private scalar(): Value | undefined {
    const [, whole, float, text, word] = this.take(SCALAR) ?? [];
    if (whole !== undefined) return fitsInteger(BigInt(whole)) ? BigInt(whole) : undefined;
    if (float !== undefined)
      return /[.e]/i.test(float) && Number.isFinite(Number(float)) ? untypedDouble(Number(float)) : undefined;
    if (text !== undefined) return unescaped(text.slice(1, -1));
    return word === undefined ? undefined : WORDS.get(word.toLowerCase());
  }

  private accept(symbol: string): boolean {
    this.skipBlanks();
    const isThere = this.text[this.offset] === symbol;
    if (isThere) this.offset++;
    return isThere;
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    this.skipBlanks();
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text) ?? undefined;
    if (match) this.offset = pattern.lastIndex;
    return match;
  }

  private skipBlanks(): void {
    BLANK.lastIndex = this.offset;
    if (BLANK.test(this.text)) this.offset = BLANK.lastIndex;
  }
}

export interface LiftedLists {
  /** With a parameter in the place of each list, padded so that all else stays where it was. */
  readonly text: string;
  readonly lists: ReadonlyMap<string, Value>;
}

/** Takes the long lists of constants out of a statement. */
export function liftLongLists(text: string): LiftedLists {
  const lists = new Map<string, Value>();
  let lifted = '';
  LANDMARK.lastIndex = 0;
  for (let match = text.length >= LONG_LIST && LANDMARK.exec(text); match && !match[1]; match = LANDMARK.exec(text)) {
    if (match[2] === undefined) continue;
    const start = LANDMARK.lastIndex;
    const reader = new ConstantReader(text, start);
    const list = reader.value();
    if (list === undefined || reader.offset - start < LONG_LIST) continue;
    const name = `long list ${lists.size}`;
    lists.set(name, list);
    lifted += text.slice(lifted.length, start) + `$\`${name}\``.padStart(reader.offset - start);
    LANDMARK.lastIndex = reader.offset;
  }
  return { text: lifted + text.slice(lifted.length), lists };
}
