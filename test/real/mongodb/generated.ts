import fc from 'fast-check';
import { Decimal128, Double, ObjectId, UUID } from 'mongodb';

const HEX = ['0a0a0a0a0a0a0a0a0a0a0a0a', 'abcdefabcdefabcdefabcdef'];
const UUIDS = ['0a0a0a0a-0a0a-4a0a-8a0a-0a0a0a0a0a0a', 'abcdefab-cdef-4bcd-afab-cdefabcdefab'];
const TEXTS = ['', 'a', 'ab', 'B', 'a.b', 'é', '\u{1F680}', '\uFFFD', 'a\nb', ' a ', '$i', '1', ...HEX];

const one = (...choices) => fc.constantFrom(...choices);
const sometimes = (arbitrary) => fc.option(arbitrary, { freq: 6 });

const integer = fc.integer({ min: -3, max: 6 });
const double = one(0.1, 0.5, -1.5, 2, 3, 19.99, NaN).map((value) => new Double(value));
const decimal = one('0.10', '2.5', '-1.50', '3', '19.99').map(Decimal128.fromString);
const long = one(1n, 2n, -3n, 9007199254740993n);
const text = fc.oneof({ arbitrary: one(...TEXTS), weight: 5 }, one(...HEX).map(ObjectId.createFromHexString));
const date = one('1969-12-31T23:59:59.999Z', '2021-01-03T00:00:00Z', '2024-02-29T12:30:45.123Z').map(
  (at) => new Date(at),
);
const uuid = one(...UUIDS, ...UUIDS.map((each) => new UUID(each)));
const scalar = fc.oneof(integer, double, long, text, date, uuid, fc.boolean());
const mixed = fc.oneof({ arbitrary: scalar, weight: 4 }, fc.array(sometimes(integer), { maxLength: 2 }), one({ k: 1 }));

/** A field of each type, `n` for any number, `x` for anything at all. Any may be null or missing. */
const fields = {
  i: integer,
  l: long,
  f: double,
  c: decimal,
  s: text,
  t: date,
  b: fc.boolean(),
  n: fc.oneof(integer, double, one(2n)),
  x: mixed,
  a: fc.array(sometimes(integer), { maxLength: 3 }),
  o: fc.oneof(
    fc.record({ k: mixed }, { noNullPrototype: true }),
    one([{ k: 1 }], {}, [{ k: 2 }, { j: 1 }, 3, [{ k: 4 }]], [{ k: { k: 5 } }, { k: [{ k: 6 }] }]),
  ),
};

export function randomDocuments(seed: number): object[] {
  const model = Object.fromEntries(Object.entries(fields).map(([name, values]) => [name, sometimes(values)]));
  return fc.sample(fc.record(model, { requiredKeys: [], noNullPrototype: true }), {
    seed,
    numRuns: 60,
    unbiased: true,
  });
}

/** SQL text with the arbitrary parts filled in. */
const sql = (words, ...parts) => fc.tuple(...parts).map((filled) => String.raw({ raw: words }, ...filled));
const column = (...names) => one(...names.map((name) => `p.${name}`));
const shallow = (leaf, ...nodes) =>
  fc.oneof({ maxDepth: 2, depthIdentifier: 'sql' }, { arbitrary: leaf, weight: nodes.length }, ...nodes);

const numberLiteral = one('0', '1', '2', '-3', '0.1', '2.5', '19.99', '0.5e0', '9007199254740992');
const textLiteral = one(
  ...TEXTS,
  '0',
  'abd',
  ...UUIDS,
  UUIDS[1].toUpperCase(),
  '2021-01-03',
  '2024-02-29 12:30:45.123',
).map((value) => `'${value}'`);
const timeLiteral = one(
  "TIMESTAMP '2024-02-29 12:30:45.123'",
  "TIMESTAMP '2024-02-29 12:30:45.1231'",
  "DATE '2021-01-03'",
);
const comparison = one('=', '<>', '<', '<=', '>', '>=', 'IS DISTINCT FROM');
const anything = column('x', 'o.k', 'x[1]', 'o.K', 'o.k.k');
const unit = one('YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAY', 'HOUR', 'SECOND');

const grammar = fc.letrec((tie) => {
  const [number, string, condition] = [tie('number'), tie('string'), tie('condition')];
  const operand = fc.oneof(number, numberLiteral);
  const listOf = (literal) => fc.array(fc.option(literal, { nil: 'NULL' }), { minLength: 2, maxLength: 3 });
  const tests = (subject, other, literal) => [
    sql`${subject} ${comparison} ${literal}`,
    sql`${fc.oneof(literal, other)} ${comparison} ${subject}`,
    sql`${subject} ${one('IN', 'NOT IN')} (${listOf(literal)})`,
    sql`${subject} ${one('IS NULL', 'IS NOT NULL')}`,
  ];
  return {
    number: shallow(
      column('i', 'i', 'l', 'f', 'c', 'n', 'a[2]'),
      sql`(${number} ${one('+', '-', '*')} ${operand})`,
      sql`(${number} ${one('/', '%')} ${one('2', '-3', '0.5')})`,
      sql`${one('abs', 'floor', 'ceil', '-')}(${number})`,
      sql`CAST(${number} AS ${one('BIGINT', 'DOUBLE', 'DECIMAL(25, 1)')})`,
      sql`${one('coalesce', 'greatest', 'least')}(${number}, ${operand})`,
      sql`CASE WHEN ${condition} THEN ${number} ELSE ${operand} END`,
      fc.oneof(sql`char_length(${string})`, sql`position(${textLiteral} IN ${string})`, one('cardinality(p.a)')),
      sql`EXTRACT(${fc.oneof(unit, one('DOW', 'DOY', 'EPOCH', 'MILLISECOND', 'ISOYEAR'))} FROM p.t)`,
    ),
    string: shallow(
      column('s'),
      sql`(${string} || ${textLiteral})`,
      sql`substring(${string} FROM ${one('-1', '1', '2', 'p.i')}${one('', ' FOR 2')})`,
      sql`trim(${string})`,
      sql`CAST(${column('i', 's')} AS ${one('VARCHAR', 'VARCHAR(1)', 'CHAR(3)')})`,
    ),
    condition: shallow(
      fc.oneof(
        ...tests(number, number, numberLiteral),
        ...tests(string, string, textLiteral),
        ...tests(anything, column('i', 's', 'f', 'x'), fc.oneof(numberLiteral, textLiteral, timeLiteral)),
        ...tests(fc.oneof(one('p.t', 'CAST(p.t AS DATE)'), sql`FLOOR(p.t TO ${unit})`), column('t'), timeLiteral),
        sql`${fc.oneof(string, anything)} ${one('LIKE', 'NOT LIKE')} ${one("'a%'", "'_'", "'%b'", "'a.b'", "'%a%b%'", "''")}`,
        sql`${one('lower', 'upper')}(${string}) ${one('LIKE', 'NOT LIKE')} ${one("'a%'", "'%B%'", "'_'", "'%É%'")}`,
        sql`${anything} ILIKE ${one("'A%'", "'%b%'")}`,
        sql`${fc.oneof(column('i'), one('1', '2'))} = ANY (p.a)`,
        column('b'),
      ),
      sql`(${condition} ${one('AND', 'OR')} ${condition})`,
      sql`(NOT ${condition})`,
      sql`((${condition}) ${one('IS TRUE', 'IS NOT FALSE', 'IS NULL')})`,
    ),
  };
});

const { number, string, condition } = grammar;
const value = fc.oneof(number, string, anything, sql`(${condition})`, column('t'));
// Equal values of two types, such as 2 and 2.0, may stand for each other; so these give results of one type.
const key = fc.oneof(column('i', 's', 'b', 't', 'f'), string, sql`(${condition})`);
const aggregate = fc.oneof(
  sql`${one('sum', 'avg')}(${one('', 'DISTINCT ')}${column('i', 'l', 'f', 'a[1]')})`,
  sql`${one('sum', 'avg')}(${number})`,
  sql`${one('min', 'max')}(${key})`,
  sql`count(${one('', 'DISTINCT ')}${value})`,
  sql`count(*) FILTER (WHERE ${condition})`,
);
const link = fc.oneof(
  sql`${column('i', 'n', 'x', '_id')} = ${one('q.i', 'q.x', 'q._id', 'q.f')}`,
  sql`${column('s', 'x')} = ${one('q.s', 'q.x')}`,
);
const narrowing = one('', ' WHERE p._id < 9', ' WHERE p.i = 1 AND p.b');

const query = fc.oneof(
  { arbitrary: sql`SELECT _id FROM m p WHERE ${condition}`, weight: 3 },
  { arbitrary: sql`SELECT _id, ${value}, ${value} FROM m p`, weight: 2 },
  sql`SELECT _id FROM m p ORDER BY ${value} ${one('', 'DESC', 'NULLS FIRST', 'DESC NULLS LAST')}, _id LIMIT 20 OFFSET 2`,
  sql`SELECT ${aggregate}, ${aggregate} FROM m p WHERE ${condition}`,
  sql`SELECT ${key}, ${aggregate}, ${aggregate} FROM m p GROUP BY 1`,
  sql`SELECT count(*) FROM m p GROUP BY ${anything}, ${key}`,
  sql`SELECT p._id, q._id, q.s FROM m p ${one('JOIN', 'LEFT JOIN')} m q ON ${link}${one('', ' AND p.i < q.i', ' AND q.b')}${narrowing}`,
  sql`SELECT _id FROM m p WHERE ${one('EXISTS', 'NOT EXISTS')} (SELECT 1 FROM m q WHERE ${link} AND q._id <> p._id)`,
  sql`SELECT _id, e, k FROM m p ${one('JOIN', 'LEFT JOIN')} UNNEST(p.a) WITH ORDINALITY AS u (e, k) ON ${one('TRUE', 'e > p.i')}`,
);

/** Queries on a collection `m` of `randomDocuments`. */
export const randomQueries = (seed: number, count: number): string[] =>
  fc.sample(query, { seed, numRuns: count, unbiased: true });
