import type { FunctionDescription, TableFunction } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type DataType, types, type Value } from '@trivium/values';
import { z } from 'zod';
import type { Database } from '../driver/database';
import { quoteName } from '../quote';
import { queryJson } from './catalog';
import { readField, writeField } from './conversions';
import { parseConstant } from './describe';
import { baseTypeSchema, baseTypeSql, mapType } from './native-types';

const named = z.object({ name: z.string(), base: baseTypeSchema });

const routine = z.object({
  name: z.string(),
  description: z.string().nullable(),
  returnsSet: z.boolean(),
  parameters: z.array(named.extend({ declaredAs: z.string(), default: z.string().nullable() })),
  /** OUT parameters, or the columns of a composite result. */
  columns: z.array(named),
  result: baseTypeSchema,
});

export type Routine = z.infer<typeof routine>;

const ARGUMENTS = `unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargmodes, p.proargnames)
  WITH ORDINALITY a (type, mode, name, place)`;

/** Plain functions with fixed types that the role may call, apart from those that an extension brought. */
const ROUTINES = `
  SELECT json_build_object(
    'name', p.proname, 'description', obj_description(p.oid, 'pg_proc'), 'returnsSet', p.proretset,
    'result', ${baseTypeSql('p.prorettype', '-1')},
    'parameters', ARRAY(
      SELECT json_build_object(
        'name', coalesce(nullif(a.name, ''), 'arg' || a.place), 'base', ${baseTypeSql('a.type', '-1')},
        'declaredAs', format_type(a.type, -1), 'default', pg_get_function_arg_default(p.oid, a.place::int))
      FROM ${ARGUMENTS} WHERE coalesce(a.mode, 'i') IN ('i', 'b') ORDER BY a.place),
    'columns', ARRAY(
      SELECT json_build_object('name', o.name, 'base', ${baseTypeSql('o.type', 'o.size')})
      FROM (
        SELECT coalesce(nullif(a.name, ''), 'column' || a.place) AS name, a.type, -1 AS size, a.place
        FROM ${ARGUMENTS} WHERE a.mode IN ('o', 'b', 't') AND r.typrelid = 0
        UNION ALL
        SELECT attname, atttypid, atttypmod, attnum FROM pg_attribute
        WHERE attrelid = r.typrelid AND attnum > 0 AND NOT attisdropped) o
      ORDER BY o.place))
  FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_type r ON r.oid = p.prorettype
  WHERE n.nspname = $1::text AND p.prokind = 'f' AND p.provariadic = 0 AND has_function_privilege(p.oid, 'EXECUTE')
    AND (r.typtype <> 'p' OR (r.typname = 'record' AND p.proargmodes && '{o,b,t}'))
    AND NOT EXISTS (SELECT FROM pg_type WHERE oid = ANY (p.proargtypes) AND typtype = 'p')
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')
  ORDER BY p.proname, p.oid`;

export const readRoutines = (db: Database, schema: string): Promise<Routine[]> =>
  queryJson(db, routine, ROUTINES, [schema]);

/** A default that is an expression is worked out anew on each call, so it is not offered. */
function constantDefault(text: string | null, type: DataType): Value | undefined {
  const [, quoted, bare] = /^(?:'((?:[^']|'')*)'|([\d.]+|true|false|NULL))(?:::[\w ."[\]]+)*$/.exec(text ?? '') ?? [];
  if (bare === 'NULL') return null;
  const constant = bare ?? quoted?.replaceAll("''", "'");
  return constant === undefined ? undefined : parseConstant(constant, type);
}

const columnsOf = ({ name, columns, result }: Routine): Routine['columns'] =>
  columns.length > 0 ? columns : [{ name, base: result }];

export function describeFunction(given: Routine): FunctionDescription {
  const isTable = given.returnsSet || given.columns.length > 1;
  const fields = columnsOf(given).map(({ name, base }) => ({ name, type: mapType(base).type }));
  return {
    name: given.name,
    description: given.description ?? undefined,
    parameters: given.parameters.map((parameter) => {
      const { type } = mapType(parameter.base);
      return { name: parameter.name, type, default: constantDefault(parameter.default, type) };
    }),
    returns: isTable ? types.array(types.row(fields)) : (fields[0]?.type ?? types.text),
  };
}

function chooseOverload(routines: readonly Routine[], name: string, args: TableFunction['args']): Routine {
  const candidates = routines.filter((each) => each.name === name && each.parameters.length === args.length);
  const isExact = ({ parameters }: Routine): boolean =>
    parameters.every(({ base }, index) => mapType(base).type.kind === args[index]?.type.kind);
  const chosen = candidates.find(isExact) ?? candidates[0];
  if (!chosen) throw new TriviumError('SCHEMA_CHANGED', `There is no function "${name}" of ${args.length} arguments.`);
  return chosen;
}

/** A SELECT that gives the node's columns. */
export function functionCallSql(routines: readonly Routine[], node: TableFunction, args: readonly string[]): string {
  const name = node.callee.kind === 'function' ? node.callee.name : '';
  const chosen = chooseOverload(routines, name, node.args);
  const columns = columnsOf(chosen);
  const items = node.columns.map((wanted) => {
    const index = columns.length === 1 ? 0 : columns.findIndex((column) => column.name === wanted.name);
    const column = columns[index];
    if (!column) throw new TriviumError('SCHEMA_CHANGED', `The function "${name}" gives no column "${wanted.name}".`);
    return readField(mapType(column.base), `f.r${index}`);
  });
  const typed = chosen.parameters.map(
    ({ base, declaredAs }, index) => `CAST(${writeField(mapType(base), args[index] ?? 'NULL')} AS ${declaredAs})`,
  );
  const call = `${quoteName(node.namespace.container, name)}(${typed.join(', ')})`;
  return `SELECT ${items.join(', ')} FROM ${call} AS f (${columns.map((_, index) => `r${index}`).join(', ')})`;
}
