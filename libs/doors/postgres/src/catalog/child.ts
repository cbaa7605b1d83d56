// The main module of the process that runs PGlite.
import { openAsBlob } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { PGlite } from '@electric-sql/pglite';
import { messageOf, required } from '@trivium/errors';
import { DATABASE } from '../login/server-identity';
import type { Answer, Order } from './orders';
import { setupStatements, SYSTEM } from './setup';

const RESULT_BYTES = 64 * 2 ** 20;

let database: PGlite | undefined;

async function prepare(image: string): Promise<void> {
  const cluster = await PGlite.create();
  for (const statement of setupStatements) await cluster.exec(statement);
  const archive = await cluster.dumpDataDir('none');
  // Gateways can share the folder, and must never see half a file.
  const draft = `${image}.${process.pid}`;
  await writeFile(draft, new Uint8Array(await archive.arrayBuffer()));
  await rename(draft, image);
}

async function open(image: string): Promise<Uint8Array> {
  // With -b, as for pg_upgrade, we choose each table's OID.
  const startParams = [...PGlite.defaultStartParams, '-b'];
  database = await PGlite.create({
    loadDataDir: await openAsBlob(image),
    database: DATABASE,
    username: SYSTEM,
    startParams,
  });
  const { rows } = await database.query<{ relname: string }>(
    `SELECT relname FROM pg_class WHERE relnamespace = 'pg_catalog'::regnamespace`,
  );
  return Buffer.from(rows.map(({ relname }) => relname).join('\n'));
}

async function change(statements: readonly string[]): Promise<string[]> {
  const failures: string[] = [];
  for (const statement of statements) {
    await required(database)
      .exec(statement)
      .catch((error) => failures.push(messageOf(error)));
  }
  return failures;
}

async function ask(preamble: string, messages: Uint8Array): Promise<Uint8Array> {
  const open = required(database);
  try {
    await open.exec(`BEGIN READ ONLY; ${preamble}`);
    const bytes = await open.execProtocolRaw(messages);
    if (bytes.length > RESULT_BYTES) throw new Error(`The result is over the limit of ${RESULT_BYTES} bytes.`);
    return bytes.slice();
  } finally {
    await open.exec(`ROLLBACK; SET SESSION AUTHORIZATION ${SYSTEM}`);
  }
}

async function carryOut(order: Order): Promise<Partial<Answer>> {
  switch (order.kind) {
    case 'prepare':
      await prepare(order.image);
      return {};
    case 'open':
      return { bytes: await open(order.image) };
    case 'change':
      return { failures: await change(order.statements) };
    case 'ask':
      return { bytes: await ask(order.preamble, order.messages) };
  }
}

process.on('disconnect', () => process.exit());
process.on('message', (order: Order) => {
  void carryOut(order)
    .catch((error) => ({ failures: [messageOf(error)] }))
    .then((answer) => process.send?.({ failures: [], bytes: new Uint8Array(), ...answer } satisfies Answer));
});
