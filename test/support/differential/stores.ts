import { Decimal128, Double, Int32, Long, UUID } from 'mongodb';
import neo4j from 'neo4j-driver';
import type { TestMongo } from '../mongodb';
import { queryMysql } from '../mysql';
import type { TestNeo4j } from '../neo4j';
import { queryPostgres } from '../postgres';
import type { TestTrino } from '../trino';
import type { Trivium } from '../trivium';
import type { Place } from './queries';
import { type Cell, columns, type Kind, literalOf, sourceKinds, sqlTypes, type Table, valuesOf } from './tables';

/** A namespace that holds a copy of every table. */
export interface Store extends Place {
  load(table: Table): Promise<unknown>;
}

type Gateway = Pick<Trivium, 'client'>;

type Encodings = Partial<Record<Kind, (cell: Cell) => unknown>>;

const recordsOf = ({ rows }: Table, encodings: Encodings): Record<string, unknown>[] =>
  rows.map((row) =>
    Object.fromEntries(
      columns.flatMap(({ name, kind }, index) => {
        const cell = row[index];
        return cell === undefined
          ? []
          : [[name, cell === null ? null : encodings[kind] ? encodings[kind](cell) : cell]];
      }),
    ),
  );

const iso = (cell: Cell): string => `${String(cell).replace(' ', 'T')}Z`;

const ONLY_IN_POSTGRES: readonly Kind[] = ['enum', 'citext', 'jsonb'];

export const createTypes = (url: string): Promise<unknown> =>
  queryPostgres(url, `CREATE EXTENSION citext; CREATE TYPE urgency AS ENUM ('${valuesOf.enum.join("', '")}')`);

/** @param source absent for the reference, whose timestamps have no zone */
export function loadPostgres(url: string, { name, rows }: Table, source?: { collation: string }): Promise<unknown> {
  const definitions = columns.map(({ name, kind, typeAtSource }) => {
    const type = (source && typeAtSource) ?? sqlTypes[kind];
    return `"${name}" ${type} ${(kind === 'text' && source?.collation) || ''}`;
  });
  const values = rows.map((row) => `(${columns.map(({ kind }, index) => literalOf(row[index], kind)).join(', ')})`);
  return queryPostgres(
    url,
    `SET TIME ZONE 'UTC'; CREATE TABLE ${name} (${definitions.join(', ')}, PRIMARY KEY (id)); INSERT INTO ${name} VALUES ${values.join(', ')}; ANALYZE ${name}`,
  );
}

export async function postgresStore(trivium: Gateway, namespace: string, url: string, collation = ''): Promise<Store> {
  await createTypes(url);
  await trivium.client.sql(`CREATE SOURCE ${namespace} TYPE 'postgres' OPTIONS (url '${url}')`);
  return { namespace, load: (table) => loadPostgres(url, table, { collation }) };
}

/** Its texts have the server's own collation, which is blind to case and accents. */
export async function mysqlStore(trivium: Gateway, namespace: string, url: string): Promise<Store> {
  await trivium.client.sql(`CREATE SOURCE ${namespace} TYPE 'mysql' OPTIONS (url '${url}')`);
  const typeOf: Partial<Record<Kind, string>> = {
    text: 'varchar(20)',
    timestamp: 'datetime',
    enum: `enum('${valuesOf.enum.join("', '")}')`,
    uuid: 'text',
    citext: 'text',
    jsonb: 'json',
  };
  const definitions = columns.map(
    ({ name, kind }) => `\`${name}\` ${name === 'id' ? 'smallint unsigned' : (typeOf[kind] ?? sqlTypes[kind])}`,
  );
  const load = ({ name, rows }: Table) =>
    queryMysql(
      url,
      `CREATE TABLE ${name} (${definitions.join(', ')}, PRIMARY KEY (id), INDEX (s), INDEX (at)); INSERT INTO ${name} VALUES ?`,
      [rows],
    );
  return { namespace, lacks: ['uuid', 'citext', 'jsonb'], load };
}

/** Tables in Trino's schema `memory.differential`, which a source has as this namespace. */
export async function trinoStore(namespace: string, trino: TestTrino): Promise<Store> {
  await trino.query('CREATE SCHEMA memory.differential');
  const kept = columns.filter(({ kind }) => !ONLY_IN_POSTGRES.includes(kind));
  const cellOf = (row: Table['rows'][number], column: (typeof columns)[number]) => {
    const cell = row[columns.indexOf(column)] ?? null;
    const type =
      column.kind === 'text' ? 'varchar' : column.typeAtSource ? 'timestamp(0) with time zone' : sqlTypes[column.kind];
    return `CAST(${cell === null ? 'NULL' : literalOf(cell, 'text')} AS ${type})`;
  };
  const load = ({ name, rows }: Table) =>
    trino.query(
      `CREATE TABLE memory.differential.${name} (${kept.map((column) => `"${column.name}"`).join()}) AS
       VALUES ${rows.map((row) => `(${kept.map((column) => cellOf(row, column)).join()})`).join()}`,
    );
  return { namespace, lacks: ONLY_IN_POSTGRES, load };
}

export async function mongoStore(trivium: Gateway, namespace: string, mongo: TestMongo): Promise<Store> {
  const database = mongo.client.db(`differential_${namespace}`);
  await database.dropDatabase();
  await trivium.client.sql(
    `CREATE SOURCE ${namespace} TYPE 'mongodb' OPTIONS (url '${mongo.url(database.databaseName)}')`,
  );
  const encodings: Encodings = {
    int: (cell) => new Int32(Number(cell)),
    big: (cell) => Long.fromString(String(cell)),
    double: (cell) => new Double(Number(cell)),
    decimal: (cell) => Decimal128.fromString(String(cell)),
    timestamp: (cell) => new Date(iso(cell)),
    uuid: (cell) => new UUID(String(cell)),
  };
  return {
    namespace,
    lacks: ONLY_IN_POSTGRES,
    load: (table) => database.collection(table.name).insertMany(recordsOf(table, encodings)),
  };
}

export async function neo4jStore(trivium: Gateway, namespace: string, server: TestNeo4j): Promise<Store> {
  await trivium.client.sql(`CREATE SOURCE ${namespace} TYPE 'neo4j' OPTIONS ${server.sourceOptions}`);
  const encodings: Encodings = {
    int: (cell) => BigInt(Number(cell)),
    decimal: () => null,
    timestamp: (cell) =>
      new neo4j.types.LocalDateTime(
        ...(String(cell).split(/\D/).map(Number) as [number, number, number, number, number, number]),
        0,
      ),
  };
  const load = (table: Table) =>
    server.run(`UNWIND $rows AS row CREATE (n:${table.name}) SET n = row`, { rows: recordsOf(table, encodings) });
  return { namespace, lacks: ['decimal', ...ONLY_IN_POSTGRES], load };
}

const quoted: Encodings = Object.fromEntries(['text', ...sourceKinds].map((kind) => [kind, JSON.stringify]));

const textsOf = (table: Table, encodings: Encodings, quote: (name: string) => string): string[] =>
  recordsOf(table, { ...quoted, ...encodings }).map(
    (record) =>
      `{${Object.entries(record)
        .map(([name, text]) => `${quote(name)}: ${text}`)
        .join(', ')}}`,
  );

/** Collections that PostgreSQL keeps. */
export async function collectionStore(trivium: Gateway, namespace: string): Promise<Store> {
  await trivium.client.sql(`CREATE DOCUMENT NAMESPACE ${namespace}`);
  const encodings: Encodings = {
    big: (cell) => `NumberLong("${cell}")`,
    double: (cell) => `Double(${cell})`,
    decimal: (cell) => `NumberDecimal("${cell}")`,
    timestamp: (cell) => `ISODate("${iso(cell)}")`,
    uuid: (cell) => `UUID("${cell}")`,
  };
  const load = (table: Table) =>
    trivium.client.mongo(`db.${table.name}.insertMany([${textsOf(table, encodings, String).join(', ')}])`, {
      namespace,
    });
  return { namespace, lacks: ONLY_IN_POSTGRES, load };
}

/** A graph that PostgreSQL keeps. */
export async function graphStore(trivium: Gateway, namespace: string): Promise<Store> {
  await trivium.client.sql(`CREATE GRAPH NAMESPACE ${namespace}`);
  const encodings: Encodings = {
    double: (cell) => Number(cell).toFixed(3),
    decimal: () => 'null',
    timestamp: (cell) => `localdatetime('${iso(cell).slice(0, -1)}')`,
  };
  const nodesOf = (table: Table) =>
    textsOf(table, encodings, (name) => `\`${name}\``).map((map) => `(:${table.name} ${map})`);
  return {
    namespace,
    lacks: ['decimal', ...ONLY_IN_POSTGRES],
    load: (table) => trivium.client.cypher(`CREATE ${nodesOf(table).join(', ')}`, { namespace }),
  };
}
