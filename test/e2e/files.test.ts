import { appendFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import writeWorkbook from 'write-excel-file/node';
import { plain, startTrivium, type Trivium } from '../support/trivium';

const outside = mkdtempSync(join(tmpdir(), 'trivium-files-'));
const root = join(outside, 'root');
const folder = join(root, 'exports');
let trivium: Trivium;
let saved = 0;

beforeAll(async () => {
  mkdirSync(folder, { recursive: true });
  trivium = await startTrivium({ args: ['--files-root', root] });
  await trivium.client.sql("CREATE SOURCE raw TYPE 'files' OPTIONS (path 'exports')");
});
afterAll(async () => {
  await trivium.stop();
  rmSync(outside, { recursive: true });
});

const rows = async (text: string) => plain(await trivium.client.sql(text));

function save(extension: string, content: string | Buffer): string {
  const name = `file${++saved}`;
  writeFileSync(join(folder, name + extension), content);
  return name;
}

async function read(name: string) {
  const result = await trivium.client.sql(`SELECT * FROM raw."${name}"`);
  if (result.kind !== 'relational') throw new Error('Expected rows.');
  return { columns: result.columns.map((column) => `${column.name} ${column.type}`).join(', '), rows: plain(result) };
}

const settle = (name: string, option: string, value: string) =>
  rows(`ALTER SOURCE raw OPTIONS ("${name}.${option}" '${value}')`);

const people = {
  columns: 'id INTEGER, name VARCHAR, zip VARCHAR, joined DATE, balance DECIMAL',
  rows: [
    [1, 'Zoë €', '0171', '2026-03-24', '1234.50'],
    [2, 'Berg, "Åsa"', '8010', '2025-11-03', '-20.25'],
    [3, null, '0049', '2024-01-05', '7.00'],
  ],
};

const csv = `id,name,zip,joined,balance
1,Zoë €,0171,2026-03-24,1234.50
2,"Berg, ""Åsa""",8010,2025-11-03,-20.25
3,,0049,2024-01-05,7
`;
const withDelimiter = (delimiter: string) => csv.replace(/,(?! )/g, delimiter);
const records = people.rows.map(([id, name, zip, joined, balance]) =>
  JSON.stringify({ id, name, zip, joined, balance: Number(balance) }),
);
const clean = {
  '.csv': csv,
  '.tsv': withDelimiter('\t'),
  '.json': `[\n${records.join(',\n')}\n]\n`,
  '.jsonl': `${records.join('\n')}\n`,
};

const spellDates = (spelling: string) => (text: string) => text.replace(/(\d{4})-(\d\d)-(\d\d)/g, spelling);
const monthNames = (text: string) =>
  text.replace('2026-03-24', '24 Mar 2026').replace('2025-11-03', '3-Nov-25').replace('2024-01-05', '5 January 2024');

describe.each(Object.entries(clean))('a %s file reads the same', (extension, text) => {
  test.each<[string, (text: string) => string | Buffer]>([
    ['as it is', (same) => same],
    ['with a byte-order mark', (it) => `\ufeff${it}`],
    ['in UTF-16', (it) => Buffer.from(`\ufeff${it}`, 'utf16le')],
    ['in big-endian UTF-16 without a mark', (it) => Buffer.from(it, 'utf16le').swap16()],
    ['in Windows-1252', (it) => Buffer.from(it.replace('€', '\x80'), 'latin1')],
    ['with accents as separate characters', (it) => it.normalize('NFD')],
    ['with Windows line ends', (it) => it.replaceAll('\n', '\r\n')],
    ['with old Mac line ends', (it) => it.replaceAll('\n', '\r')],
    ['with mixed line ends, and none at the end', (it) => it.replace('\n', '\r\n').trimEnd()],
    ['with empty rows', (it) => it.replaceAll('\n', '\n \n')],
    ['with the day first', spellDates('$3/$2/$1')],
    ['with the month first', spellDates('$2/$3/$1')],
    ['with points in its dates', spellDates('$3.$2.$1')],
    ['with months by name', monthNames],
  ])('%s', async (_, change) => expect(await read(save(extension, change(text)))).toEqual(people));
});

test.each([
  ['semicolons and decimal commas', withDelimiter(';').replace('1234.50', '1.234,50').replace('-20.25', '-20,25')],
  ['tabs', withDelimiter('\t')],
  ['spaces after its commas', withDelimiter(', ')],
  ['thousands commas and negatives in brackets', csv.replace('1234.50', '"1,234.50"').replace('-20.25', '(20.25)')],
  ['a title', `Customers, spring 2026\n\n${csv}`],
  ['export details', `Exported:,2026-04-01\nRows,3\n,,,,\n${csv}`],
  ["Excel's note of the delimiter", `sep=|\n${withDelimiter('|')}`],
  ['a delimiter after each row', csv.replaceAll('\n', ',\n')],
  ['a row of totals', `${csv}Total,,,,1221.25\n`],
])('a CSV file reads the same with %s', async (_, text) => expect(await read(save('.csv', text))).toEqual(people));

describe('a workbook reads the same', () => {
  const header = ['id', 'name', 'zip', 'joined', 'balance'];
  const typed = people.rows.map(([id, name, zip, joined, balance]) => [
    id,
    name,
    zip,
    { value: new Date(`${joined}Z`), format: 'dd/mm/yyyy' },
    Number(balance),
  ]);
  const asText = people.rows.map((row) =>
    row.map((cell) => cell && spellDates('$3.$2.$1')(String(cell)).replace(/^(-?\d+)\.(\d\d)$/, '$1,$2')),
  );

  test.each([
    ['as it is', [[header, ...typed]]],
    [
      'with a title, empty rows and an empty first column',
      [[['Customers'], [], ...[header, typed[0], [], ...typed.slice(1)].map((row) => [null, ...row])]],
    ],
    ['with numbers and dates typed as text', [[header, ...asText]]],
    ['with notes on its first sheet', [[['Read me']], [header, ...typed]]],
  ])('%s', async (_, sheets) => {
    const name = `book${++saved}`;
    await writeWorkbook(sheets.map((data, index) => ({ data, sheet: `Sheet${index + 1}` }))).toFile(
      join(folder, `${name}.xlsx`),
    );
    expect(await read(name)).toEqual(people);
  });
});

test('Parquet keeps its types, also under a name that looks like a pattern', async () => {
  const connection = await (await DuckDBInstance.create()).connect();
  await connection.run(`COPY (SELECT 9007199254740993 AS big, 1.50::DECIMAL(5, 2) AS price, DATE '2026-03-24' AS day,
    TIMESTAMPTZ '2026-03-24 12:00:00+02' AS moment, [1, NULL] AS list, {'a': 'x'} AS nested, NULL::TEXT AS nothing) TO '${folder}/kinds [1].parquet'`);
  expect(await read('kinds [1]')).toEqual({
    columns: 'big BIGINT, price DECIMAL, day DATE, moment TIMESTAMP, list ARRAY, nested DOCUMENT, nothing VARCHAR',
    rows: [[9007199254740993n, '1.50', '2026-03-24', '2026-03-24 10:00:00', [1, null], { a: 'x' }, null]],
  });
  expect(await rows('SELECT count(*) FROM raw."kinds [1]"')).toEqual([[1]]);
});

test('JSON keeps every digit, nested values and the types of mixed fields', async () => {
  const name = save('.jsonl', '{"n": 9007199254740993, "v": 1, "d": {"a": [1]}}\n{"v": "n/a", "__proto__": true}\n');
  expect(await read(name)).toEqual({
    columns: 'n BIGINT, v ANY, d DOCUMENT, __proto__ BOOLEAN',
    rows: [
      [9007199254740993n, 1, { a: [1] }, null],
      [null, 'n/a', null, true],
    ],
  });
});

test.each([
  ['2.5', 'DECIMAL', '2.5'],
  ['3000000000', 'BIGINT', 3_000_000_000],
  ['0171', 'VARCHAR', '0171'],
  ['n/a', 'VARCHAR', 'n/a'],
])('a late %s widens its column to %s', async (late, type, value) => {
  const name = save('.csv', `id,v\n${'1,7\n'.repeat(100_000)}2,${late}\n`);
  expect(
    await trivium.client.sql(`SELECT v FROM raw.${name} WHERE id = 2`).then((result) => [result, plain(result)]),
  ).toMatchObject([{ columns: [{ type }] }, [[value]]]);
});

test('cells are whole across the chunks in which a file is read', async () => {
  const name = save('.csv', `id,note\r\n${'1,"ü€🚀\r\n""x"""\r\n'.repeat(60_000)}`);
  expect(await rows(`SELECT note, count(*) FROM raw.${name} GROUP BY note`)).toEqual([['ü€🚀\n"x"', 60_000]]);
});

test.each([
  ['day,n\n03/04/2026,1\n', /"day".*"03\/04\/2026".*date_order/, 'date_order', 'dmy', [['2026-04-03', 1]]],
  ['price;n\n1.234;1\n', /"price".*"1.234".*decimal/, 'decimal', 'comma', [[1234, 1]]],
  [
    '1,2.5\n2,3.5\n',
    /Row 1 looks like data.*header_row/,
    'header_row',
    '0',
    [
      [1, '2.5'],
      [2, '3.5'],
    ],
  ],
  ['w,h\nkg,m\n1,2\n', /Row 2.*units.*data_row/, 'data_row', '3', [[1, 2]]],
  [
    'a,n\nx,1\ny,2\nTotal,9\n',
    /"Total".*footer_rows/,
    'footer_rows',
    '1',
    [
      ['x', 1],
      ['y', 2],
    ],
  ],
  [
    Buffer.from('a\n\xcf\xf0\xe8\xe2\xe5\xf2\n', 'latin1'),
    /neither UTF-8.*encoding/,
    'encoding',
    'windows-1251',
    [['Привет']],
  ],
])(
  'an ambiguous file names itself, the cause and the option that settles it (%#)',
  async (content, message, option, value, expected) => {
    const name = save('.csv', content);
    await expect(read(name)).rejects.toThrow(new RegExp(`${name}\\.csv.*${message.source}`));
    await settle(name, option, value);
    expect((await read(name)).rows).toEqual(expected);
  },
);

test.each([
  ['.csv', 'a,b\n1,"open\n2,x\n', /quote in row 2/],
  ['.csv', 'a,b\n1,x\n2,y\n3,z,extra\n', /Row 4 has 3 cells/],
  ['.csv', '', /empty/],
  ['.json', '[{"a": 1},\n{"a": ', /cut off/],
  ['.jsonl', '{"a": 1}\n{a: 2}\n', /line 2/],
  ['.xlsx', 'not a workbook', /not a readable workbook/],
  ['.parquet', 'not Parquet', /not readable Parquet/],
])('a bad %s file says why, and hides no other (%#)', async (extension, content, message) => {
  const [bad, good] = [save(extension, content), save('.csv', csv)];
  await expect(read(bad)).rejects.toThrow(new RegExp(`${bad}\\${extension}.*${message.source}`));
  expect(await rows(`SELECT name FROM system.entities WHERE name IN ('${bad}', '${good}')`)).toHaveLength(2);
  expect(await read(good)).toEqual(people);
});

test('a changed file is noticed at the next statement', async () => {
  const name = save('.csv', 'a\n1\n');
  expect((await read(name)).rows).toEqual([[1]]);
  appendFileSync(join(folder, `${name}.csv`), '2\n');
  expect((await read(name)).rows).toEqual([[1], [2]]);
  writeFileSync(join(folder, `${name}.csv`), 'a,b\n1,x\n');
  expect((await read(name)).rows).toEqual([[1, 'x']]);
  rmSync(join(folder, `${name}.csv`));
  await expect(read(name)).rejects.toMatchObject({ code: 'UNKNOWN_ENTITY' });
});

test('a file is read from every language, and written from none', async () => {
  const [name, options] = [save('.csv', csv), { namespace: 'raw' }];
  expect(plain(await trivium.client.mongo(`db.${name}.find({id: 1}, {zip: 1})`, options))).toEqual([{ zip: '0171' }]);
  expect(plain(await trivium.client.cypher(`MATCH (p:${name} {id: 1}) RETURN p.zip`, options))).toEqual([['0171']]);
  await expect(rows(`DELETE FROM raw.${name}`)).rejects.toMatchObject({ code: 'NOT_SUPPORTED' });
});

test('no path or link leaves the root', async () => {
  writeFileSync(join(outside, 'secret.csv'), 'a\n1\n');
  symlinkSync(outside, join(root, 'door'));
  symlinkSync(join(outside, 'secret.csv'), join(folder, 'leak.csv'));
  for (const path of ['..', 'exports/../..', outside, 'door', '.trivium']) {
    await expect(rows(`CREATE SOURCE out TYPE 'files' OPTIONS (path '${path}')`), path).rejects.toThrow(/--files-root/);
  }
  await expect(read('leak')).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
});

describe('as tools export them', () => {
  const filler = '0,plain\n'.repeat(60_000);
  test.each([
    ['quotes escaped by a backslash', '1,"say \\"hi\\", \\\\ twice"\n', 'say "hi", \\ twice'],
    ['an escaped quote at the end of a cell', '1,"5\\""\n2,"x"\n', '5"'],
    ['the first escaped quote far down', `${filler}1,"a \\"b\\""\n`, 'a "b"'],
    ['an escaped quote after a bare one', '0,5" disk\n1,"a \\"b\\""\n', 'a "b"'],
    ['a path that ends in a backslash', '1,"C:\\dir\\"\n2,"a ""b"""\n', 'C:\\dir\\'],
  ])('%s', async (_, lines, note) => {
    expect(await rows(`SELECT note FROM raw.${save('.csv', `id,note\n${lines}`)} WHERE id = 1`)).toEqual([[note]]);
  });

  test("COPY's t and f, also under columns of those names", async () => {
    expect(await read(save('.csv', 'id,t,f\n1,t,f\n2,f,f\n'))).toEqual({
      columns: 'id INTEGER, t BOOLEAN, f BOOLEAN',
      rows: [
        [1, true, false],
        [2, false, false],
      ],
    });
  });

  test("mongoexport's wrappers, relaxed and canonical", async () => {
    const id = (n) => `{"$oid":"65f00000000000000000000${n}"}`;
    const name = save(
      '.json',
      `{"_id":${id(1)},"at":{"$date":"2025-01-05T09:00:00Z"},"n":1,"o":{"p":[{"$numberDecimal":"1.10"}]}}
       {"_id":${id(2)},"at":{"$date":{"$numberLong":"-86400000"}},"n":{"$numberLong":"5000000000"},"o":{"$date":"soon"}}`,
    );
    expect((await read(name)).columns).toBe('_id VARCHAR, at TIMESTAMP, n BIGINT, o DOCUMENT');
    expect(await rows(`SELECT _id, n, f.o."$date" FROM raw.${name} f WHERE at < '1970-01-01'`)).toEqual([
      ['65f000000000000000000002', 5_000_000_000, 'soon'],
    ]);
    expect(await rows(`SELECT f.o.p[1] FROM raw.${name} f WHERE n = 1`)).toEqual([['1.10']]);
  });

  test("Python's NaN and Infinity", async () => {
    const name = save(
      '.jsonl',
      '{"x": NaN, "s": "NaN"}\n{"x": -Infinity, "s": "a \\" Infinity"}\n{"x": 1.5, "s": ""}\n',
    );
    expect(await rows(`SELECT CAST(x AS VARCHAR), s FROM raw.${name} ORDER BY x`)).toEqual([
      ['-Infinity', 'a " Infinity'],
      ['1.5', ''],
      ['NaN', 'NaN'],
    ]);
  });
});

test.each([
  ['padding inside quotes, and none outside', '1," a ", b \n', [1, ' a ', 'b']],
  ['spaces round quotes', '1,   "a, b" ,c\n', [1, 'a, b', 'c']],
  ['quotes round part of a cell', '1,"Big" Bend,5" disk\n', [1, '"Big" Bend', '5" disk']],
  ['a fence inside a cell', '1,"```\nx\n```",c\n', [1, '```\nx\n```', 'c']],
  ['a short row', '1,a\n', [1, 'a', null]],
])('a CSV file keeps its text with %s', async (_, line, row) => {
  expect((await read(save('.csv', `id,"first\nname",last\n${line}`))).rows).toEqual([row]);
});

test.each([
  '[\n {"a": 1},\n {"a": 2},\n]',
  '{"a": 1},\n{"a": 2},\n',
  '{\n"a": 1\n},\n{\n"a": 2\n}\n',
  '{"a": 1}{"a": 2} // two\n',
  '```json\n[{"a": 1}]\n[{"a": 2}]\n```\n',
])('JSON is read as people paste it (%#)', async (text) => {
  expect((await read(save('.json', text))).rows).toEqual([[1], [2]]);
});

test('filters, joins, groups and top-N run in the adapter, and give the answer of the merge', async () => {
  const name = save('.csv', csv);
  const query = `SELECT a.zip, sum(b.balance / 3) AS third FROM raw.${name} a JOIN raw.${name} b ON a.id >= b.id
    WHERE a.joined > '2025-01-01' GROUP BY a.zip ORDER BY third LIMIT 1`;
  expect(String(await rows(`EXPLAIN ${query}`))).toMatch(/scan file\d+[^]*group by[^]*limit/i);
  const merging = await trivium.connect();
  await merging.sql('SET pushdown = off');
  expect(await rows(query)).toEqual([['8010', '404.750000']]);
  expect(plain(await merging.sql(query))).toEqual([['8010', '404.750000']]);
});

describe('many files as one table', () => {
  function saveAll(files: Record<string, string>): void {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content);
    }
  }

  test('columns match by name, are typed together, and come from key=value folders too', async () => {
    saveAll({
      'sales/year=2025/city=S%C3%A3o Paulo/a.csv': 'day,n\n03/04/2025,1\n',
      'sales/year=2026/city=__HIVE_DEFAULT_PARTITION__/b.csv': 'Sales\n\nN;note;Day\n2;x;24/03/2026\n',
      'sales/_SUCCESS.json': '{}',
    });
    await settle('sales', 'files', 'sales');
    expect(await read('sales')).toEqual({
      columns: 'day DATE, n INTEGER, note VARCHAR, year BIGINT, city VARCHAR',
      rows: [
        ['2025-04-03', 1, null, 2025, 'São Paulo'],
        ['2026-03-24', 2, 'x', 2026, null],
      ],
    });
    saveAll({ 'sales/year=2026/city=Oslo/c.csv': 'day,n\n25/03/2026,4\n' });
    expect(await rows('SELECT sum(n) FROM raw.sales WHERE year = 2026')).toEqual([[6]]);
    saveAll({ 'sales/year=2026/city=Oslo/d.csv': 'day,n\n25/03/2026,4\n26/03/2026,4\n27/03/2026,4,5\n' });
    await expect(read('sales')).rejects.toThrow(/city=Oslo\/d\.csv": Row 4 has 3 cells/);
  });

  test('Parquet, with nested values', async () => {
    const connection = await (await DuckDBInstance.create()).connect();
    await connection.run(`COPY (SELECT i, [i, 7] AS list, DATE '2026-01-01' + (i % 2)::INT AS day FROM range(4) t(i))
      TO '${folder}/lake' (FORMAT parquet, PARTITION_BY day)`);
    await settle('lake', 'files', 'lake/*/*.parquet');
    expect(await rows("SELECT i, list FROM raw.lake WHERE day > '2026-01-01' ORDER BY i")).toEqual([
      [1, [1, 7]],
      [3, [3, 7]],
    ]);
  });

  test('JSON', async () => {
    saveAll({ 'log-1.jsonl': '{"a": 1}\n', 'log-2.jsonl': '{"b": true, "a": 2.5}\n' });
    await settle('log', 'files', 'log-*.jsonl');
    expect((await read('log')).rows).toEqual([
      ['1.0', null],
      ['2.5', true],
    ]);
  });

  test.each([
    ['nothing-*.csv', /No data file matches/],
    ['mixed', /several formats/],
    ['../*.csv', /cannot leave/],
  ])('%s is refused', async (pattern, message) => {
    saveAll({ 'mixed/a.csv': 'a\n1\n', 'mixed/b.json': '[1]' });
    await settle('refused', 'files', pattern);
    await expect(read('refused')).rejects.toThrow(message);
  });
});

test.each([
  ['.csv', 'a,b\n1,x\n7,y,z\n2,x\n', '7,y,z', /Row 3 has 3 cells/],
  ['.jsonl', '{"a": 1, "b": "x"}\n\n{a: 7}\n{"a": 2, "b": "x"}\n', '{a: 7}', /line 3 is not valid/],
])('the bad rows of a %s file can be set aside, and queried', async (extension, content, bad, reason) => {
  const name = save(extension, content);
  await expect(read(name)).rejects.toThrow(reason);
  await settle(name, 'bad_rows', 'set_aside');
  expect(await rows(`SELECT a FROM raw.${name} ORDER BY a`)).toEqual([[1], [2]]);
  expect((await read(`${name}_bad_rows`)).rows).toEqual([[name + extension, 3, expect.stringMatching(reason), bad]]);
});
