import { Choices } from './choices';

/** Types that compare in their own way. Queries filter, join, group and sort by them, and do not compute with them. */
export const sourceKinds = ['uuid', 'enum', 'citext', 'jsonb'] as const;

export type Kind =
  'int' | 'big' | 'text' | 'decimal' | 'double' | 'boolean' | 'timestamp' | (typeof sourceKinds)[number];
export type Cell = number | bigint | string | boolean | null;

/** Few values, so that joins match and groups repeat. Decimals and timestamps are given as text. */
export const valuesOf: Record<Kind, readonly Cell[]> = {
  int: [1, 2, 3, 0, -1, 4, 7, -7],
  big: [1n, 2n, 9007199254740992n, 9007199254740993n, -9007199254740993n, 4294967296n],
  text: [
    'a',
    'b',
    'A',
    'B',
    '',
    'ab',
    'a b',
    'a ',
    'é',
    'Zoë',
    'ß',
    '\u{1F680}',
    '\uFFFD',
    "o'k",
    'a.b',
    '50%',
    '$a',
    '3',
  ],
  decimal: ['1.00', '2.50', '0.10', '0.20', '-3.75', '3.00', '999.99'],
  double: [1, 0.5, -2.25, 3, 1024.125, 0],
  boolean: [true, false],
  timestamp: ['2024-03-10 02:30:00', '2024-01-01 00:00:00', '1969-12-31 23:59:59', '2024-02-29 12:00:00'],
  uuid: ['0a', '9f', 'a0', 'ff'].map((byte) => `${byte}6f1c1e-7a52-4d0e-9c11-5a1f000000${byte}`),
  enum: ['low', 'normal', 'high', 'critical'],
  citext: ['ann', 'Ann', 'ANN', 'Bo', 'bo', 'al'],
  jsonb: ['{"a": 1, "b": [2]}', '{"b":[2],"a":1}', '{}', '[1, 2]', '"a"', 'null'],
};

export const sqlTypes: Record<Kind, string> = {
  int: 'integer',
  big: 'bigint',
  text: 'text',
  decimal: 'decimal(8, 2)',
  double: 'double precision',
  boolean: 'boolean',
  timestamp: 'timestamp',
  uuid: 'uuid',
  enum: 'urgency',
  citext: 'citext',
  jsonb: 'jsonb',
};

/** Every table has these; `id` is its primary key. */
export const columns: readonly { readonly name: string; readonly kind: Kind; readonly typeAtSource?: string }[] = [
  { name: 'id', kind: 'int' },
  { name: 'a', kind: 'int' },
  { name: 'b', kind: 'int' },
  { name: 'big', kind: 'big' },
  { name: 's', kind: 'text' },
  { name: 'Mixed', kind: 'text' },
  { name: 'f', kind: 'double' },
  { name: 'price', kind: 'decimal' },
  { name: 'flag', kind: 'boolean' },
  { name: 'at', kind: 'timestamp' },
  { name: 'seen', kind: 'timestamp', typeAtSource: 'timestamptz' },
  { name: 'token', kind: 'uuid' },
  { name: 'urgency', kind: 'enum' },
  { name: 'nick', kind: 'citext' },
  { name: 'prefs', kind: 'jsonb' },
];

export interface Table {
  readonly name: string;
  /** `undefined` is a missing field, and NULL where a store has no such thing. */
  readonly rows: readonly (readonly (Cell | undefined)[])[];
}

/** The first row of each is complete, so that a store without a schema has every column. */
export function generateTables(seed: number): Table[] {
  const choices = Choices.random(seed);
  const cell = (kind: Kind, mayLack: boolean): Cell | undefined =>
    mayLack && choices.oneIn(5) ? choices.pick([null, undefined]) : choices.pick(valuesOf[kind]);
  return [4, 10, 18, 30].map((most, index) => ({
    name: `t${seed}_${index}`,
    rows: choices.some(Math.ceil(most / 3), most, (row) => [
      row + 1,
      ...columns.slice(1).map(({ kind }) => cell(kind, row > 0)),
    ]),
  }));
}

export const isSourceKind = (kind: Kind): boolean => sourceKinds.some((each) => each === kind);

export function literalOf(value: Cell | undefined, kind: Kind): string {
  if (value === null || value === undefined) return `CAST(NULL AS ${sqlTypes[kind]})`;
  if (kind === 'text' || isSourceKind(kind)) return `'${String(value).replaceAll("'", "''")}'`;
  if (kind === 'timestamp') return `TIMESTAMP '${value}'`;
  return kind === 'double' ? `CAST(${value} AS ${sqlTypes.double})` : `(${value})`;
}
