import {
  Binary,
  BsonTimestamp,
  Decimal,
  type Document,
  Double,
  ObjectId,
  TimestampValue,
  type Value,
} from '@trivium/values';

export type Fields = Record<string, unknown>;

/** Plain objects as documents. No name here looks like a number, so their order is safe. */
export function valueOf(data: unknown): Value {
  if (Array.isArray(data)) return data.map(valueOf);
  const isPlain = typeof data === 'object' && data !== null && Object.getPrototypeOf(data) === Object.prototype;
  if (!isPlain) return data as Value;
  return new Map(
    Object.entries(data).flatMap(([name, field]) => (field === undefined ? [] : [[name, valueOf(field)]])),
  );
}

const NUMBERS = [
  0,
  1,
  2,
  3,
  5,
  -1,
  -7,
  2147483647,
  new Double(1),
  new Double(2),
  2.5,
  -0.5,
  0.1,
  1n,
  3n,
  9007199254740993n,
];
export const DECIMALS = ['1', '2.50', '0.1', '-3.125'].map((text) => Decimal.parse(text));
const RARE_NUMBERS = [NaN, Infinity, -Infinity, 2 ** 53, 9223372036854775807n];
const TEXTS = [
  '',
  'a',
  'A',
  'ab',
  'abc',
  'b',
  'B c',
  '1',
  '12',
  'é',
  '\ufffd',
  '🚀',
  'a\n',
  'x'.repeat(300),
  `${'x'.repeat(300)}y`,
];
// MongoDB 6.0 loses a second when it adds to a date before 1970 that has milliseconds.
export const DATES = [
  '1969-12-31 23:59:59',
  '2023-01-31 12:00',
  '2024-02-29 00:00',
  '2024-03-10 06:30',
  '2024-12-30 23:15:10.123',
].map((text) => TimestampValue.parse(text));
const OTHERS = [
  new ObjectId('65a000000000000000000001'),
  new ObjectId('65a000000000000000000002'),
  Buffer.from([1, 2]),
  new Binary(Buffer.from([9]), 128),
  new BsonTimestamp({ t: 5, i: 1 }),
];
const PATHS = ['a', 'a', 'b', 'b', 'c', 'n', 's', 'a.x', 'b.x', 'b.y', 'l', 'o', 'o.x', 'o.y', 'o.x.y'];
const POSITIONS = ['a.0', 'l.1', 'o.0.x', 'b.x.0'];

/** Values and documents from one seed. The fields a, b and c hold anything; n, s, t, l and o are mostly of one type. */
export class ValueGenerator {
  constructor(private state: number) {}

  /** Mulberry32. */
  below(bound: number): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), 1 | this.state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) % bound;
  }

  chance = (percent: number) => this.below(100) < percent;
  pick = <T>(items: readonly T[]): T => items[this.below(items.length)]!;
  oneOf = <T>(...makers: (() => T)[]): T => this.pick(makers)();
  maybe = <T>(percent: number, make: () => T) => (this.chance(percent) ? make() : undefined);
  some = <T>(least: number, most: number, make: () => T): T[] =>
    Array.from({ length: least + this.below(most - least + 1) }, make);

  number = () => this.pick<unknown>(this.chance(15) ? DECIMALS : NUMBERS);
  path = () => this.pick(PATHS);
  anyPath = () => this.pick(this.chance(12) ? POSITIONS : PATHS);

  scalar = (): unknown =>
    this.chance(8)
      ? this.pick<unknown>([...OTHERS, ...RARE_NUMBERS, ...DATES])
      : this.oneOf<unknown>(
          this.number,
          this.number,
          () => this.pick(TEXTS),
          () => this.pick([null, null, true, false]),
        );

  object = (depth: number): Fields => {
    const fields = ['x', 'y'].filter(() => this.chance(70)).map((name) => [name, this.value(depth - 1)]);
    return Object.fromEntries(this.chance(15) ? fields.reverse() : fields);
  };

  value = (depth = 2): unknown => {
    if (depth === 0 || this.chance(60)) return this.scalar();
    return this.chance(45) ? this.object(depth) : this.some(0, 3, () => this.value(depth - 1));
  };

  documents = (): Document[] =>
    Array.from({ length: 12 }, (_, _id) => ({
      _id,
      a: this.maybe(85, this.value),
      b: this.maybe(70, () => this.value(3)),
      c: this.maybe(70, this.scalar),
      n: this.maybe(90, this.number),
      s: this.maybe(90, () => this.pick(TEXTS)),
      t: this.maybe(90, () => this.pick(DATES)),
      l: this.maybe(85, () => this.some(0, 4, this.chance(60) ? this.number : this.scalar)),
      o: this.maybe(85, () => this.some(0, 3, () => this.object(2))),
    })).map((document) => valueOf(document) as Document);
}
