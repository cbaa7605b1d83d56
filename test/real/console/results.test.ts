import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { consoleTest, eventually, PHONE } from '../../support/console';
import { startTrivium } from '../../support/trivium';

let trivium;
const test = consoleTest(() => trivium);
const overflowOf = (locator) => locator.evaluate((element) => element.scrollWidth - element.clientWidth);

beforeAll(async () => {
  trivium = await startTrivium({ args: ['--demo'] });
});
afterAll(() => trivium?.stop());

describe('a table', () => {
  const numbers = 'SELECT o.id * 2 - p.id + 1 AS n FROM shop.orders o, shop.products p WHERE p.id < 3 ORDER BY n';

  test('keeps few rows in the page, reads on as it scrolls, and exports them all', async ({ tab }) => {
    await tab.run(numbers);
    expect(await tab.status()).toBe('The first 1,000 rows');
    await tab.page.getByRole('grid').evaluate((table) => table.scrollTo(0, table.scrollHeight));
    await eventually(tab.status).toBe('The first 2,000 rows');
    expect(await tab.cells()).toContain('1000');
    expect((await tab.cells()).length).toBeLessThan(100);
    expect(JSON.parse(await tab.exported('JSON'))).toEqual(
      Array.from({ length: 4000 }, (_, index) => ({ n: index + 1 })),
    );
  });

  test('from the middle of a script is exported whole, but no write is run again for that', async ({ tab }) => {
    await tab.run(`${numbers}; CREATE TABLE kept (n INTEGER); INSERT INTO kept ${numbers} RETURNING n; COMMIT`);
    expect((await tab.outcomes()).slice(0, 3)).toEqual([
      'The first 1,000 rows of 4,000',
      'Table created',
      '4,000 rows inserted',
    ]);
    await tab.press('Export CSV');
    expect(await tab.alert()).toContain('This statement writes');
    await tab.page.getByRole('button', { name: 'of 4,000' }).click();
    expect(parse(await tab.exported('CSV'))).toHaveLength(4001);
  });

  test('shows data as text, with every digit, and exports no formula', async ({ tab }) => {
    const markup = '<img src=x onerror=alert(1)>';
    const digits = ['-9007199254740993', '0.12345678901234567890'];
    await tab.run(`SELECT '${markup}' AS "=a", '=1+1' AS b, ' @x,"y"' AS b, ${digits[0]} AS c, ${digits[1]} AS d`);
    expect(await tab.cells()).toEqual([markup, '=1+1', ' @x,"y"', ...digits]);
    expect(parse(await tab.exported('CSV'))).toEqual([
      ["'=a", 'b', 'b', 'c', 'd'],
      [markup, "'=1+1", `' @x,"y"`, ...digits],
    ]);
    expect(await tab.exported('JSON')).toContain(`"b":"=1+1","b_2":" @x,\\"y\\"","c":${digits[0]},"d":${digits[1]}}`);
  });

  test('cuts off no number, however late it comes, and its columns can be resized', async ({ tab }) => {
    await tab.run(
      'SELECT CASE id WHEN 500 THEN 1234567890123456789 ELSE 1 END AS n FROM shop.orders WHERE id <= 500 ORDER BY id',
    );
    await tab.page.getByRole('grid').evaluate((table) => table.scrollTo(0, table.scrollHeight));
    const cell = tab.page.getByRole('gridcell', { name: '1234567890123456789' });
    expect(await overflowOf(cell)).toBe(0);

    const { width } = await cell.boundingBox();
    const edge = await tab.page.getByRole('separator').boundingBox();
    await tab.page.getByRole('separator').hover();
    await tab.page.mouse.down();
    await tab.page.mouse.move(edge.x + edge.width + 100, edge.y + 5);
    await tab.page.mouse.up();
    await eventually(async () => (await cell.boundingBox()).width).toBeCloseTo(width + 100, -1);
  });

  test('shows a second line, views a cell whole, and copies cells', async ({ tab }) => {
    await tab.run("SELECT * FROM (VALUES (1, E'one\\ntwo'), (2, 'three')) AS t (n, words)");
    expect(await tab.cells()).toEqual(['1', 'one↵two', '2', 'three']);
    await tab.page.getByRole('gridcell').nth(1).dblclick();
    expect(await tab.region('Value').locator('pre').textContent()).toBe('one\ntwo');
    await tab.page.keyboard.press('ControlOrMeta+c');
    expect(await tab.clipboard()).toBe('one\ntwo');
    for (const key of ['Shift+ArrowDown', 'Shift+ArrowLeft', 'ControlOrMeta+c']) await tab.page.keyboard.press(key);
    expect(await tab.clipboard()).toBe('1\t"one\ntwo"\n2\tthree');
    await tab.press('Copy 2 rows');
    expect(await tab.clipboard()).toBe('n\twords\n1\t"one\ntwo"\n2\tthree');
  });

  test('shows a REAL, an interval and an instant readably', async ({ tab }) => {
    await tab.run(`SET TIME ZONE 'Europe/Oslo'; SELECT CAST(0.1 AS REAL), ARRAY[CAST(0.2 AS REAL)],
      INTERVAL '14' MONTH + INTERVAL '90' MINUTE, TIMESTAMPTZ '2024-07-01 10:00:00Z'`);
    expect(await tab.cells()).toEqual(['0.1', '[0.2]', '1 year 2 mons 01:30:00', '2024-07-01 12:00:00+02']);
  });

  test('says how long a statement has run, and how many rows it has had', async ({ tab }) => {
    await tab.start('SELECT a.id FROM shop.orders a, shop.orders b, shop.orders c; SELECT 1');
    await eventually(tab.status).toMatch(/^Running for \d+\.\d s, [1-9][\d,]+ rows so far$/);
    await tab.press('Cancel');
    expect(await tab.alert()).toContain('CANCELLED');
  });
});

test('documents show what each value is, and have their fields as the columns of a table and of CSV', async ({
  tab,
}) => {
  const id = '507f1f77bcf86cd799439011';
  const documents = `[{_id: ObjectId("${id}"), at: ISODate("2024-01-02T03:04:05Z")}, {_id: 2, tags: ["a"], at: null}]`;
  await tab.run(`db.mixed.insertMany(${documents}); db.mixed.find().sort({at: -1})`, 'MongoDB', 'feedback');
  const shown = [`ObjectId("${id}")`, 'Date("2024-01-02 03:04:05")'];
  expect(await tab.page.locator('.documents .typed').allTextContents()).toEqual(shown);
  await tab.choose('Table');
  await eventually(tab.cells).toEqual([...shown, '', '2', 'NULL', '["a"]']);
  expect(parse(await tab.exported('CSV'))).toEqual([
    ['_id', 'at', 'tags'],
    [id, '2024-01-02 03:04:05', ''],
    ['2', '', '["a"]'],
  ]);
});

test('a result can be a bar, line or scatter chart', async ({ tab }) => {
  /** The labels and the grid are grey. */
  const colouredPixels = () =>
    tab.page.locator('canvas').evaluate((canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((red, index) => index % 4 === 0 && data[index + 3] === 255 && data[index + 2] - red > 90)
        .length;
    });
  await tab.run('SELECT city, count(*) AS customers, max(id) AS newest FROM shop.customers GROUP BY city');
  await tab.choose('Chart');
  await tab.page.getByRole('img', { name: 'A bar chart of customers by city' }).waitFor();
  await eventually(colouredPixels).toBeGreaterThan(50_000);
  await tab.choose('Line');
  await eventually(colouredPixels).toSatisfy((count) => count > 800 && count < 5000);
  await tab.choose('Scatter');
  await tab.page.getByRole('img', { name: 'A scatter chart of newest by customers' }).waitFor();
  await eventually(colouredPixels).toSatisfy((count) => count > 100 && count < 800);
});

test.for([
  ['a wide screen', {}],
  ['a phone', PHONE],
])('nodes and paths are drawn wherever they are, and nothing covers them on %s', async ([, screen], { visit }) => {
  const tab = await visit(screen);
  await tab.logIn();
  const pattern = 'MATCH p = (a:Person {customer_id: 1})-[:FOLLOWS]->() WITH a, p LIMIT 2';
  await tab.run(`${pattern} RETURN a.name, count(*), {paths: collect(p)}`, 'Cypher', 'social');
  expect([await tab.page.locator('.node').count(), await tab.page.locator('.edge').count()]).toEqual([3, 2]);
  await tab.page.getByRole('button', { name: 'Ada Berg' }).focus();
  expect(await tab.region('Value').textContent()).toContain('customer_id');
  const drawing = await tab.page.getByRole('group', { name: 'Drawing' }).boundingBox();
  for (const other of [tab.region('Value'), tab.page.locator('.legend')]) {
    const { x, y } = await other.boundingBox();
    expect(Math.max(x - drawing.x - drawing.width, y - drawing.y - drawing.height)).toBeGreaterThan(-1);
  }
});

describe('a plan', () => {
  test('has a colour, rows, a time and the whole text for each source, and marks where the time went', async ({
    tab,
  }) => {
    await tab.finish(() => tab.page.getByRole('button', { name: 'SQL across' }).click());
    expect((await tab.cells()).slice(0, 4)).toEqual(['Chloé Diallo', 'Melbourne', '13', '3.2']);
    await tab.finish(() => tab.press('Analyze'));
    const fragments = tab.page.locator('.fragment');
    expect((await fragments.locator('.chip').allTextContents()).sort()).toEqual(['feedback', 'shop', 'social']);
    const colours = await fragments.evaluateAll((boxes) => boxes.map((box) => getComputedStyle(box).borderColor));
    expect(new Set(colours).size).toBe(3);
    expect(await tab.page.locator('.stem').first().textContent()).toMatch(/^5 rows · [\d.]+ m?s$/);
    expect(await tab.page.locator('.slowest').allTextContents()).toEqual([expect.stringMatching(/^slowest: .* \d+%$/)]);
    const texts = await fragments
      .locator('pre')
      .evaluateAll((all) => all.map((pre) => [pre.textContent.slice(0, 6), pre.scrollHeight - pre.clientHeight]));
    expect(texts).toEqual(Array(3).fill(['select', 0]));
    expect(await overflowOf(tab.page.getByRole('figure'))).toBe(0);
  });

  test('of many fragments fits a window of 1280 pixels', async ({ tab }) => {
    const parts = Array.from(
      { length: 8 },
      (_, n) => `SELECT ${n}, count(*) FROM ${n % 2 ? 'shop.orders' : 'feedback.reviews'}`,
    );
    await tab.write(parts.join(' UNION ALL '));
    await tab.finish(() => tab.press('Explain'));
    expect(await tab.page.locator('.fragment').count()).toBeGreaterThan(3);
    expect([tab.page.viewportSize().width, await overflowOf(tab.page.getByRole('figure'))]).toEqual([1280, 0]);
  });
});
