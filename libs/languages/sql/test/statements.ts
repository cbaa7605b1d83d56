import fc from 'fast-check';

type Text = fc.Arbitrary<string>;

/** Text in which each placeholder is drawn anew. */
const form = (parts: TemplateStringsArray, ...holes: Text[]): Text =>
  fc.tuple(...holes).map((values) => parts.reduce((text, part, index) => text + values[index - 1] + part));

const pick = (choices: string): Text => fc.constantFrom(...choices.split('|'));
const maybe = (text: Text): Text => fc.oneof(fc.constant(''), text);
const some = (text: Text): Text => fc.array(text, { minLength: 1, maxLength: 2 }).map((items) => items.join(', '));

const column = pick('a|b|s|t.a|"S"|xs|day|value|d.x.y');
const table = pick('t|u|public.t|docs');
const alias = pick('x|y|"a ""b"""|rows');
const type = pick('INT|DECIMAL(5, 2)|VARCHAR(3)|CHAR|DOUBLE PRECISION|TIME(3)|INT ARRAY(1, -1)|ROW(f TEXT)|DATE');
const constant = fc.oneof(
  pick(
    "0|1|2.50|1e3|NULL|TRUE|x'0a'|?|DATE '2024-01-02'|{ts '2024-01-02 03:04:05'}|INTERVAL '1-2' YEAR TO MONTH|CURRENT_DATE",
  ),
  fc
    .string({ unit: fc.constantFrom("'", '"', '-', '/', '*', ';', '\\', 'é', '\n'), maxLength: 4 })
    .map((text) => `'${text.replaceAll("'", "''")}'`),
);

const { expression, query, from } = fc.letrec<Record<string, string>>((tie) => {
  const [e, q, f] = [tie('expression'), tie('query'), tie('from')];
  const deeper = { maxDepth: 4, depthIdentifier: 'sql' };
  const order = form`${e} ${pick('|DESC|ASC NULLS FIRST')}`;
  const select = form`SELECT ${pick('|DISTINCT')} ${some(fc.oneof(pick('*|t.*'), e, form`${e} AS ${alias}`))} FROM ${f} ${maybe(form`WHERE ${e}`)}`;
  return {
    expression: fc.oneof(
      deeper,
      { arbitrary: fc.oneof(column, constant), weight: 8 },
      {
        arbitrary: form`${e} ${fc.constantFrom(...'+ - * / % || = <> <= AND OR LIKE'.split(' '), 'IS DISTINCT FROM')} ${e}`,
        weight: 5,
      },
      form`(${e})`,
      form`${pick('NOT|-|+')} ${e}`,
      form`${e} ${pick('IS NULL|IS NOT TRUE|IS JSON OBJECT|::TEXT')}`,
      form`${e} ${pick('BETWEEN|NOT BETWEEN SYMMETRIC')} (${e}) AND ${e}`,
      form`${e} ${pick('IN|NOT IN')} (${fc.oneof(some(e), q)})`,
      form`${e} > ${pick('ALL|ANY')} (${q})`,
      form`${pick('|EXISTS|ARRAY')} (${q})`,
      form`CASE ${maybe(e)} WHEN ${e} THEN ${e} ${maybe(form`ELSE ${e}`)} END`,
      form`CAST(${e} AS ${type})`,
      form`${pick('coalesce|abs|count|ROW')}(${some(e)})`,
      form`ARRAY[${some(e)}][${e}].f`,
      fc.oneof(
        form`TRIM(LEADING ${e} FROM ${e})`,
        form`POSITION((${e}) IN ${e})`,
        form`{fn TIMESTAMPADD(SQL_TSI_DAY, ${e}, ${e})}`,
        form`FLOOR(${e} TO DAY)`,
      ),
      fc.oneof(
        form`JSON_VALUE(${e}, 'lax $' RETURNING INT DEFAULT ${e} ON ERROR)`,
        form`JSON_OBJECT(${e} VALUE ${constant} ABSENT ON NULL)`,
      ),
      form`sum(${pick('|DISTINCT')} ${e}) ${maybe(form`FILTER (WHERE ${e})`)} ${maybe(form`OVER (PARTITION BY ${e} ORDER BY ${order} ${pick('|ROWS 1 PRECEDING')})`)}`,
    ),
    from: fc.oneof(
      deeper,
      { arbitrary: form`${table} ${maybe(alias)}`, weight: 4 },
      form`${pick('|LATERAL')} (${q}) ${alias} ${pick('|(p, q)')}`,
      form`UNNEST(${e}) ${pick('|WITH ORDINALITY')}`,
      form`${f} ${pick('|LEFT|RIGHT OUTER|FULL')} JOIN ${f} ${fc.oneof(form`ON ${e}`, pick('USING (a)'))}`,
      form`(${f} ${pick('CROSS|NATURAL')} JOIN (${f})) ${maybe(alias)}`,
    ),
    query: fc.oneof(
      deeper,
      form`SELECT ${constant}`,
      { arbitrary: select, weight: 3 },
      form`${select} GROUP BY ${fc.oneof(some(e), form`ROLLUP (${some(e)})`, form`GROUPING SETS (${e}, (), CUBE (a, b))`)} ${maybe(form`HAVING ${e}`)}`,
      form`VALUES ${some(form`(${some(e)})`)}`,
      form`(${q}) ${pick('UNION|UNION ALL|INTERSECT|MINUS')} (${q}) ${pick('UNION|INTERSECT ALL')} ${select}`,
      form`${select} ORDER BY ${order} ${pick('|LIMIT 1|LIMIT 1, ?|OFFSET 2 ROWS FETCH NEXT 3 ROWS ONLY')}`,
      form`WITH ${pick('|RECURSIVE')} u AS (${q}) ${select}`,
    ),
  };
});

const e = expression!;
const q = query!;
const constraint = fc.oneof(
  pick('PRIMARY KEY (a)|CONSTRAINT k UNIQUE (a, b)|FOREIGN KEY (a) REFERENCES u (a) ON DELETE SET NULL'),
  form`CHECK (${e})`,
);
const definition = form`${pick('a|b')} ${type} ${pick('|NOT NULL')} ${maybe(form`DEFAULT (${e})`)}`;

/** Statements of every kind. They parse, though many are not valid. */
export const statement: Text = fc.oneof(
  { arbitrary: q, weight: 12 },
  form`${pick('EXPLAIN|EXPLAIN ANALYZE|EXPLAIN PLAN AS JSON FOR')} ${q}`,
  form`INSERT INTO ${table} ${pick('|(a)|(a, s)')} ${q}`,
  form`UPDATE ${table} SET a = ${e} ${maybe(form`WHERE ${e}`)}`,
  form`DELETE FROM ${table} ${maybe(alias)} WHERE ${e}`,
  form`MERGE INTO t USING ${from!} ON ${e} WHEN MATCHED AND ${e} THEN ${pick('DELETE|UPDATE SET a = DEFAULT')} WHEN NOT MATCHED THEN INSERT (a) VALUES (${e})`,
  form`CREATE TABLE ${pick('|IF NOT EXISTS')} n (${some(definition)} ${pick('|UNIQUE')}, ${constraint}) ${pick('|ON STORE store')}`,
  form`CREATE ${pick('TABLE|VIEW|OR REPLACE VIEW|MATERIALIZED VIEW')} n ${pick('|(p)')} AS ${q}`,
  form`ALTER TABLE t ${fc.oneof(
    form`ADD ${fc.oneof(constraint, form`COLUMN ${definition} ${pick('|AFTER a')}`)}`,
    form`MODIFY COLUMN a ${fc.oneof(pick('SET NOT NULL|DROP DEFAULT|SET POSITION BEFORE b'), form`SET TYPE ${type}`, form`SET DEFAULT ${e}`)}`,
    pick(
      'RENAME TO n|RENAME COLUMN a TO z|DROP b|DROP PRIMARY KEY|DROP FOREIGN KEY k|DROP INDEX i|ADD UNIQUE INDEX i ON a USING hash',
    ),
  )}`,
  pick(
    'DROP TABLE IF EXISTS t CASCADE|DROP MATERIALIZED VIEW t|DROP INDEX i|TRUNCATE t|CREATE INDEX ON t (a DESC, b)|REFRESH MATERIALIZED VIEW t|' +
      'CREATE MATERIALIZED VIEW n AS SELECT a FROM t FRESHNESS INTERVAL 5 "min"|INSERT INTO t DEFAULT VALUES',
  ),
  pick(
    "CREATE SOURCE s TYPE 'x' AT 'h:1' OPTIONS (url 'u', \"a b\" 1)|ALTER SOURCE s OPTIONS (user 'u')|REFRESH SOURCE s|DROP SOURCE IF EXISTS s|" +
      "ALTER ADAPTERS ADD pg USING 'PostgreSQL' AS 'Store' WITH '{host:\"h\", port: 1}'|CREATE GRAPH NAMESPACE g ON STORE s|" +
      "ALTER SCHEMA g RENAME TO h|DROP NAMESPACE g|USE g|CREATE USER u PASSWORD 'p' ADMIN|ALTER USER u NOADMIN|DROP USER u|" +
      'GRANT ALL ON NAMESPACE g TO u|REVOKE SELECT, INSERT ON NAMESPACE g FROM u|SET pushdown TO off|KILL QUERY 7|BEGIN|COMMIT WORK|ROLLBACK',
  ),
);

/** A statement with a few of its words dropped, swapped or replaced. */
export const mutatedStatement: Text = fc
  .tuple(
    statement,
    fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(2), pick('|(|)|,|.|*|\'|"|/*|{|[|\0|9e999|:|DEFAULT|SELECT')), {
      minLength: 1,
      maxLength: 3,
    }),
  )
  .map(([text, edits]) => {
    const words = text.match(/\w+|'[^']*'|\S/g)!;
    for (const [at, other, how, noise] of edits)
      words[at % words.length] = how === 0 ? words[other % words.length]! : how === 1 ? noise : '';
    return words.join(' ');
  });
