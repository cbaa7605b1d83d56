import type { Field, NativeQuery, TableFunction } from '@trivium/algebra';
import { distinctNames, required } from '@trivium/errors';
import type { Connection } from '../driver/connection';
import { queryJson } from './catalog';
import { readField } from './conversions';
import { baseTypeSchema, baseTypeSql, mapType } from './native-types';

/** As a subquery it can only be a read. The line break ends a comment. */
const asSubquery = (text: string): string => `(${text.replace(/[\s;]+$/, '')}\n)`;

const BASE_TYPES = `SELECT ${baseTypeSql('given.oid', 'given.modifier')}
  FROM unnest($1::text::oid[], $2::text::integer[]) WITH ORDINALITY AS given (oid, modifier, place) ORDER BY place`;

export async function describeQuery(db: Connection, text: string): Promise<Field[]> {
  const columns = await db.describe(`SELECT * FROM ${asSubquery(text)} AS q`);
  const arrays = (['oid', 'modifier'] as const).map((key) => `{${columns.map((column) => column[key]).join()}}`);
  const bases = await queryJson(db, baseTypeSchema, BASE_TYPES, arrays);
  const names = distinctNames(columns.map(({ name }) => name));
  return bases.map((base, index) => ({ name: required(names[index]), ...mapType(base) }));
}

/** A SELECT that gives the node's columns. */
export function nativeQuerySql({ text, fields }: NativeQuery, { columns }: TableFunction): string {
  const items = columns.map((wanted) => {
    const index = fields.findIndex(({ name }) => name === wanted.name);
    return readField(required(fields[index]), `q.r${index}`);
  });
  return `SELECT ${items.join(', ')} FROM ${asSubquery(text)} AS q (${fields.map((_, index) => `r${index}`).join(', ')})`;
}
