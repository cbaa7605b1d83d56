import fc from 'fast-check';

const list = (text: string) => text.split('|');

const texts = [
  ...list('| |a|A b_c|  padded  |abcabc|Straße|ÀÉî õ|😀x😀|it\'s|back\\slash|50%|a,b,,c|"q"|{x}|NULL|12|The Cat sat'),
  'two\nlines',
];
const integers = list('0|1|-1|2|7|-7|12|255|1000|123456|2147483647|-2147483647');
const small = list('0|1|1|2|2|3|5|-1|-2|10');
const doubles = list('0|0.5|1.5|2.5|-2.5|-0.25|1|3.75|1e-7|123456.789|1e15|NaN|Infinity|-Infinity');
const dates = list(
  '2024-02-29|2023-12-31|2021-01-03|2000-01-01|1999-03-31|1969-07-20|2025-03-30|2024-12-30|1900-05-01',
);
const timestamps = [
  ...list('2024-02-29 23:59:59.999999|2025-03-30 02:30|2025-10-26 02:30|2025-10-26 00:30|2025-03-09 07:15:30.5'),
  ...list('2000-01-01 00:00|1969-12-31 23:59:58.25|2005-05-24 12:00:07|2021-01-03 13:04:05.678|2024-01-31 08:00'),
];
const intervals = [
  ...list('0|1 day|36 hours|1 mon|-1 mon|1 year 2 mons 3 days 04:05:06.5|-3 days +02:00|90 minutes|45 days'),
  ...list('-00:00:01.25|25 mons -10 days|400 days 30:00'),
];
const integerArrays = list('{}|{1}|{1,2,3}|{3,NULL,1}|{2,2,7,2}|{NULL}|{-1,0,12}');
const textArrays = [
  '{}',
  '{a}',
  '{a,b}',
  '{b,NULL,"a b"}',
  '{"",x,"NULL"}',
  '{"q\\"","{,}",é}',
  '{a,0}',
  '{b,-1}',
  '{a,b,a}',
];
const json = [
  ...list('null|true|12|1.50|"a"|"two\\nlines"|[]|{}|[1, 2, "a"]|["a", "b", null]|[[1], {"a": 1}]|{"a": 1}|{"a": 1.0}'),
  ...list('{"bb":2,  "a":{"b":[1,null,{"c":null}]}}|{"a": null, "b": [3, 4]}|{"a": ["x", "y"], "é": "ü"}|1e2|-3'),
];

/** The columns that a form can name, each with its type and the values that it is drawn from. */
export const columns: Readonly<Record<string, readonly [type: string, values: readonly string[]]>> = {
  s: ['text', texts],
  s2: ['text', texts],
  part: ['text', list('a|b|,| |c|😀|ab|')],
  i: ['int', integers],
  i2: ['int', integers],
  n: ['int', small],
  n2: ['int', small],
  big: ['bigint', [...integers, '9007199254740993', '-9223372036854775807']],
  num: ['numeric(12, 3)', list('0|0.5|-0.5|1.5|2.5|4.99|-12.345|0.004|1000|999.995|1234567.891|-98765.4')],
  f: ['float8', doubles],
  f2: ['float8', doubles],
  b: ['boolean', ['true', 'false']],
  d: ['date', dates],
  d2: ['date', dates],
  t: ['time', list('00:00|12:00|23:59:59.999|04:05:06.789|13:30')],
  ts: ['timestamp', timestamps],
  ts2: ['timestamp', timestamps],
  tz: ['timestamptz', timestamps.map((each) => `${each}+00`)],
  tz2: ['timestamptz', timestamps.map((each) => `${each}+00`)],
  iv: ['interval', intervals],
  iv2: ['interval', intervals],
  place: [
    'text',
    list('UTC|Europe/Berlin|America/New_York|Asia/Kolkata|Australia/Lord_Howe|PST|CET|UTC+3|-05:30|Mars/Base'),
  ],
  ia: ['int[]', integerArrays],
  ia2: ['int[]', integerArrays],
  ta: ['text[]', textArrays],
  j: ['jsonb', json],
  j2: ['jsonb', json],
  js: ['json', json],
  u: ['uuid', list('0b6f1c1e-7a52-4d0e-9c11-5a1f00000001|ffffffff-0000-4000-8000-00000000000a')],
  bin: ['bytea', list('\\x|\\x00ff|\\x616263|\\x5c27|\\xc3a9')],
  re: [
    'text',
    [...list('a|^a|c$|(a)(b)|[a-c]+|\\d+|\\s+|\\w+|b*|.|(x)?a|a.*?c|[[:upper:]]|(|\\yCat\\y|^.+$'), 'a|ab|abc'],
  ],
  datetext: [
    'text',
    [
      ...list(
        '2024-02-29|2023-02-29|January 8, 1999|1/8/1999|1999-Jan-08|08-Jan-99|19990108|2005/05/24 22:53|8 March 2020',
      ),
      ...list(
        '2024-01-01T10:00:00Z|2024-06-01 10:00+02|2024-06-01 4:05 PM|2024-06-01 10:00 America/New_York|epoch|soon',
      ),
      ...list('2024-06-01 24:00|Mon Jan 8 04:05:06 1999 PST|2024-06-01 +01|2024-06-01 10:00:00.1234567'),
    ],
  ],
  intervaltext: [
    'text',
    [
      ...list(
        '1 day ago|@ 2 hrs 3 mins|1.5 months|1.5 years|0.5 weeks|P1Y2M3DT4H5M6S|PT0.5S|1-2|3 4:05:06|100:00|-1:30',
      ),
      ...list('10|2 decades|1h30m|1 day -1 hour|5 fortnights|1:02.5|1 year, 2 days|-1-2 +3 -4:05:06'),
    ],
  ],
  numbertext: ['text', list('1| 42 |-7|+3|1.5|1e3|abc||99999999999|t|yes|of|{1, 2}|{{1,2},{3,4}}|{1,|[1]')],
};

export type EdgeRow = Readonly<Record<string, string | null>>;

/** Each column holds every one of its values and NULL, in an order that the seed decides. */
export function edgeRows(seed: number, count: number): EdgeRow[] {
  const drawn = Object.entries(columns).map(([name, [, values]], index) => {
    const all = Array.from({ length: count }, (_, row) => values[row % (values.length + 1)] ?? null);
    const [shuffled] = fc.sample(fc.shuffledSubarray(all, { minLength: count }), {
      seed: seed * 1000 + index,
      numRuns: 1,
    });
    return [name, shuffled] as const;
  });
  return Array.from({ length: count }, (_, row) =>
    Object.fromEntries(drawn.map(([name, values]) => [name, values[row]])),
  );
}

export const literalOf = (name: string, row: EdgeRow) =>
  `CAST(${row[name] === null ? 'NULL' : `'${row[name].replaceAll("'", "''")}'`} AS ${columns[name][0]})`;
