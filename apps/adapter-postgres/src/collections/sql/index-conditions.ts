import {
  call,
  type Column,
  columnRef,
  evaluateConstant,
  type Expr,
  filter,
  isWidening,
  passThrough,
  type Plan,
  project,
  type Scan,
  type ScanColumn,
} from '@trivium/algebra';
import { keyPrefix, sqlSpellings, storedKey, toDouble, valueKey } from '@trivium/documents';
import { isList, isNumber, isNumeric, type Row, types, type Value } from '@trivium/values';
import type { Derivation } from '../../model-store';
import { hasTrait } from './describe';
import { keyField } from './scan';

const isConstant = (expr: Expr): boolean =>
  expr.kind === 'literal' ||
  expr.kind === 'parameter' ||
  (expr.kind === 'call' && ['cast', 'negate', 'array'].includes(expr.operator) && expr.args.every(isConstant));

/** A key on the far side of every spelling of the bound. @param direction -1 for a lower bound, 1 for an upper */
function outerKey(bound: Value, direction: number): Value {
  if (!isNumber(bound)) return bound === null ? null : valueKey(bound);
  const number = toDouble(bound);
  if (!Number.isFinite(number)) return keyPrefix(direction < 0 ? 'double' : 'string');
  return valueKey(number + direction * (Math.abs(number) * 2 ** -50 + Number.MIN_VALUE));
}

function indexedColumn(scan: Scan, expr: Expr | undefined): ScanColumn | undefined {
  const [inner] = expr?.kind === 'call' && expr.operator === 'cast' ? expr.args : [];
  if (expr && inner)
    return isNumeric(inner.type) && isWidening(inner.type, expr.type) ? indexedColumn(scan, inner) : undefined;
  return scan.columns.find(({ id, field }) => expr?.kind === 'column' && id === expr.id && hasTrait(field, 'indexed'));
}

/** Says of the keys what a conjunct says of a column. */
function conditionFor(
  conjunct: Expr,
  scan: Scan,
  keyFor: (column: ScanColumn) => Expr,
  derive: Derivation['parameter'],
): Expr[] {
  if (conjunct.kind !== 'call') return [];
  const { operator } = conjunct;
  const isMirrored =
    conjunct.args.length === 2 && operator !== 'in_array' && conjunct.args.slice(0, 1).every(isConstant);
  const [subject, ...constants] = isMirrored ? conjunct.args.toReversed() : conjunct.args;
  const column = indexedColumn(scan, subject);
  if (!column || !constants.every(isConstant)) return [];
  const valuesFor = (parameters: Row): Value[] =>
    constants
      .map((each) => evaluateConstant(each, parameters))
      .flatMap((value) => (operator === 'in_array' && isList(value) ? value : [value]));
  if (['=', 'in', 'in_array'].includes(operator) && column.type.kind !== 'array') {
    const keys = derive(types.array(types.text), (parameters) => [
      ...new Set(valuesFor(parameters).flatMap(sqlSpellings).map(storedKey)),
    ]);
    return [call('in_array', [keyFor(column), keys])];
  }
  // SQL puts NaN above every number, and keys put it below.
  const isOrdered = isNumeric(column.type) || column.type.kind === 'timestamp';
  if (!/^[<>]=?$/.test(operator) || !isOrdered) return [];
  const direction = operator.startsWith('<') === isMirrored ? -1 : 1;
  const bound = call(direction < 0 ? '>=' : '<=', [
    keyFor(column),
    derive(types.text, (parameters) => outerKey(valuesFor(parameters)[0] ?? null, direction)),
  ]);
  return [
    direction < 0 && isNumeric(column.type)
      ? call('or', [bound, call('=', [keyFor(column), derive(types.text, () => valueKey(NaN))])])
      : bound,
  ];
}

/** Indexes are on keys, not on the typed columns, so a filter on an indexed column is given a twin on its key. */
export function withIndexConditions(scan: Scan, conjuncts: readonly Expr[], derivation: Derivation): Plan {
  const keys = new Map<Column, ScanColumn>();
  const keyFor = (column: ScanColumn): Expr => {
    const key = keys.get(column) ?? { ...derivation.column('key', types.text), field: keyField(column.field.name) };
    keys.set(column, key);
    return columnRef(key);
  };
  const twins = conjuncts.flatMap((conjunct) => conditionFor(conjunct, scan, keyFor, derivation.parameter));
  return project(
    filter({ ...scan, columns: [...scan.columns, ...keys.values()] }, [...twins, ...conjuncts]),
    scan.columns.map(passThrough),
  );
}
