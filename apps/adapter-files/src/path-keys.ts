import { dirname, sep } from 'node:path';
import { unescape } from 'node:querystring';
import type { Field } from '@trivium/algebra';
import { duckDbText } from '@trivium/duckdb';
import { storageOf } from '@trivium/sqlgen';
import { type DataType, DateValue, types } from '@trivium/values';
import type { LocatedFile } from './folder';
import { badContent } from './faults';
import { dateReader } from './typing/dates';

/** A column whose values are in the names of folders, as in `year=2026/orders.csv`. */
export interface PathKey {
  readonly field: Field;
  /** One for each file. */
  readonly values: readonly (string | null)[];
}

/** As Hive, Spark and DuckDB name the folder of the rows that have no value. */
const NULL_NAMES = new Set(['__HIVE_DEFAULT_PARTITION__', 'NULL']);

function keysIn({ path }: LocatedFile): Map<string, string | null> {
  const keys = new Map<string, string | null>();
  for (const folder of dirname(path).split(sep)) {
    const [, name, value] = /^([^=]+)=([^=]*)$/.exec(folder) ?? [];
    if (name !== undefined && value !== undefined) keys.set(name, NULL_NAMES.has(value) ? null : unescape(value));
  }
  return keys;
}

function typeOf(values: readonly (string | null)[]): DataType {
  const present = values.filter((value) => value !== null);
  const readDate = dateReader('dmy', false);
  if (present.every((value) => /^(0|-?[1-9]\d{0,17})$/.test(value))) return types.bigint;
  const isDate = (value: string): boolean => /^\d{4}-\d\d-\d\d$/.test(value) && readDate(value) instanceof DateValue;
  return present.every(isDate) ? types.date : types.text;
}

export function pathKeysOf(files: readonly LocatedFile[]): PathKey[] {
  const found = files.map(keysIn);
  const names = new Set(found.flatMap((keys) => [...keys.keys()]));
  return Array.from(names, (name) => {
    const lacking = files.find((_, index) => !found[index]?.has(name));
    if (lacking) throw badContent(`"${lacking.name}" is in no folder "${name}=...", as other files of the table are.`);
    const values = found.map((keys) => keys.get(name) ?? null);
    return { field: { name, type: typeOf(values) }, values };
  });
}

/** @param fileNumber SQL for the position of a row's file, from 0 */
export function keySql({ field, values }: PathKey, fileNumber: string): string {
  const texts = values.map((value) => (value === null ? 'null' : duckDbText(value)));
  return `cast([${texts.join()}] as ${storageOf(field.type)}[])[${fileNumber} + 1]`;
}

/** Some writers keep the key in the files too, and there it has its true type. */
export const keysBeside = (keys: readonly PathKey[], names: readonly string[]): PathKey[] =>
  keys.filter(({ field }) => !names.some((name) => name.toLowerCase() === field.name.toLowerCase()));
