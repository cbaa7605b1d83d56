import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { queryMysql, startMysql } from '../support/mysql';
import { tpchData, tpchDefinition, type TpchTable } from '../support/tpch';
import { ORDERS_PER_CUSTOMER, ORDERS_TABLE } from './postgres-data';
import type { Stage } from './stage';

/** An empty database on a MySQL of this run's own, with room to keep its tables in memory. */
async function newDatabase(stage: Stage, name: string): Promise<string> {
  const server = await startMysql('MySQL', ['--innodb-buffer-pool-size=2G', '--local-infile']);
  stage.defer(() => server.stop());
  const url = await server.createDatabase(name);
  await queryMysql(url, 'ALTER INSTANCE DISABLE INNODB REDO_LOG');
  return url;
}

/** The rows of PostgreSQL's `ordersDatabase`. */
export async function mysqlOrders(stage: Stage, rows: number): Promise<string> {
  const url = await newDatabase(stage, 'shop');
  await queryMysql(
    url,
    `SET cte_max_recursion_depth = ${rows}; CREATE TABLE orders ${ORDERS_TABLE};
     INSERT INTO orders WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${rows})
       SELECT n, n % ${rows / ORDERS_PER_CUSTOMER}, n % 99991 / 100, DATE '2020-01-01' + INTERVAL n % 2000 DAY, concat('order ', n)
       FROM numbers;
     ANALYZE TABLE orders`,
  );
  return url;
}

/** The database `tpch`, with the indexes that PostgreSQL's has. */
export async function mysqlTpch(stage: Stage, tables: readonly TpchTable[]): Promise<string> {
  const uri = await newDatabase(stage, 'tpch');
  const connection = await createConnection({ uri });
  for (const table of tables) {
    await connection.query(tpchDefinition(table));
    await connection.query({
      sql: `LOAD DATA LOCAL INFILE 'rows' INTO TABLE ${table} FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '"' IGNORE 1 LINES`,
      infileStreamFactory: () => createReadStream(join(tpchData(stage.scale), `${table}.csv`)),
    });
    if (table === 'orders') await connection.query('CREATE INDEX by_customer ON orders (o_custkey)');
    await connection.query(`ANALYZE TABLE ${table}`);
  }
  await connection.end();
  return uri;
}
