import { describe, expect, test } from 'vitest';
import { explain } from '../../../../test/support/optimiser/planning';

/** The plan without its estimates. */
const plan = async (...args: Parameters<typeof explain>) =>
  (await explain(...args)).replace(/ \(estimated rows=\d+\)/g, '');

describe('a source is sent only what it declares', () => {
  test('an inexact filter is checked again, and no limit passes it', async () => {
    expect(await plan(`SELECT name FROM rough.people WHERE city = 'Oslo' AND upper(name) = 'A' LIMIT 5`))
      .toMatchInlineSnapshot(`
      "Limit 5
        | in the gateway: it cancels its input once it has enough
        Project name
          | in the gateway: rough does not run project nodes
          Filter city = 'Oslo', upper(name) = 'A'
            | in the gateway: rough runs = on (VARCHAR) only inexactly
            Fragment on rough: people
              | Filter city = 'Oslo'
              |   Scan rough.people (name, city)"
    `);
  });

  test('without a filter it takes the top rows, and the gateway projects', async () => {
    expect(await plan('SELECT name FROM rough.people ORDER BY id LIMIT 5')).toMatchInlineSnapshot(`
      "Project name
        | in the gateway: rough does not run project nodes
        Sort id
          | in the gateway: the merge does not keep the order of its input
          Fragment on rough: people
            | Limit 5
            |   Sort id
            |     Scan rough.people (id, name)"
    `);
  });

  test('a constant that it cannot compute arrives as a parameter', async () => {
    expect(await plan('SELECT city FROM rough.people WHERE city = upper(?)')).toMatchInlineSnapshot(`
      "Filter city = $2
        | in the gateway: rough runs = on (VARCHAR) only inexactly
        Fragment on rough: people
          | Filter city = $2
          |   Scan rough.people (city)
        Parameter $2
          Values
            | in the gateway: it reads no table"
    `);
  });

  test('a side that the gateway filters is finished before its keys are sent', async () => {
    expect(await plan(`SELECT r.name FROM bare.people b JOIN rough.people r ON r.id = b.id WHERE b.name = 'Ada'`))
      .toMatchInlineSnapshot(`
      "Project people.name
        | in the gateway: its rows come from bare and rough
        Join inner on people.id = people.id
          | in the gateway: its rows come from bare and rough
          Filter people.name = 'Ada'
            | in the gateway: bare does not run filter nodes
            Fragment on bare: people
              | Scan bare.people (id, name)
          Fragment on rough: people; bind join on people.id
            | Filter in_array(id, $1)
            |   Scan rough.people (id, name)"
    `);
  });

  test('what could fail stays behind the condition that guards it', async () => {
    expect(
      await plan(
        `SELECT id FROM shop.orders WHERE JSON_EXISTS(status, 'lax $.n') AND CAST(status AS INTEGER) > 1 AND id < 9`,
      ),
    ).toMatchInlineSnapshot(`
      "Project id
        | in the gateway: its input is in the gateway
        Filter json_exists(status, 'lax $.n', 'false'), cast(status AS INTEGER) > 1
          | in the gateway: shop does not run json_exists on (VARCHAR)
          Fragment on shop: orders
            | Filter id < 9
            |   Scan shop.orders (id, status)"
    `);
  });

  test('without pushdown, sources only scan, but a write is still one statement', async () => {
    expect(await plan('SELECT max(id) FROM shop.orders WHERE total > 5', { pushdown: false })).toMatchInlineSnapshot(`
      "Aggregate max = max(id)
        | in the gateway: pushdown is off
        Filter total > 5.00
          | in the gateway: pushdown is off
          Fragment on shop: orders
            | Scan shop.orders (id, total)"
    `);
    expect(await plan('DELETE FROM shop.orders WHERE total > 5', { pushdown: false })).toMatchInlineSnapshot(`
      "Fragment on shop: delete orders
        | (write)"
    `);
  });

  test('a write that it cannot evaluate goes by key, and one that it lacks is refused', async () => {
    expect(await plan('UPDATE docs.reviews SET customer_id = customer_id + 1 WHERE customer_id = 7'))
      .toMatchInlineSnapshot(`
      "Write
        | in the gateway: its source cannot work out the rows
        Fragment on docs: updateByKey reviews
          | (write)
        Project id = reviews.id, customer_id = reviews.customer_id + 1
          | in the gateway: docs does not run + on (INTEGER)
          Fragment on docs: reviews
            | Filter customer_id = 7
            |   Scan docs.reviews (customer_id, id)"
    `);
    await expect(plan('DELETE FROM bare.people')).rejects.toThrow('This DELETE on "people" is not supported.');
  });
});

describe('large statements', () => {
  const many = (count: number, item: (index: number) => string, separator: string) =>
    Array.from({ length: count }, (_, index) => item(index)).join(separator);
  const joined = 'SELECT o.id FROM shop.orders o JOIN crm.customers c ON c.id = o.customer_id WHERE';

  test.each([
    ['10,000 ORs', `${joined} ${many(10_000, (n) => `(c.id = ${n} AND o.id > ${n})`, ' OR ')}`, 2],
    ['10,000 ANDs', `${joined} ${many(10_000, (n) => `c.id <> ${n}`, ' AND ')}`, 2],
    ['10,000 IN items', `${joined} c.id IN (${many(10_000, String, ', ')})`, 2],
    [
      '1,000 branches',
      many(1000, (n) => `SELECT id FROM ${n % 2 ? 'shop.orders' : 'crm.regions'}`, ' UNION ALL '),
      1000,
    ],
    [
      'projections that would double at each level',
      `SELECT id FROM ${'(SELECT id + id AS id FROM '.repeat(40)}shop.orders${') t'.repeat(40)}`,
      1,
    ],
    [
      '64 tables, each source’s in one fragment',
      `SELECT count(*) FROM ${many(64, (n) => `${n % 2 ? 'shop.products' : 'crm.regions'} t${n}`, ', ')} WHERE ${many(63, (n) => `t${n}.id = t${n + 1}.id`, ' AND ')}`,
      2,
    ],
  ])('%s', async (_, sql, fragments) => {
    expect((await explain(sql)).match(/Fragment on/g)).toHaveLength(fragments);
  });
});
