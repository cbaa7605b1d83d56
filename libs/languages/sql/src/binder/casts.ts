import { call, cast, type Expr, foldConstant, isCastable, literal, sameType } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import {
  type DataType,
  inZone,
  isFloat,
  isInteger,
  isJson,
  isJsonb,
  types,
  withNullable,
  zoneOf,
} from '@trivium/values';
import type { Binding } from './binding';

/** Whether PostgreSQL prints the type otherwise than CAST does in the dialect `polypheny`. */
export const printsOtherwise = (type: DataType): boolean =>
  ['array', 'row', 'interval', 'document'].includes(type.kind) || zoneOf(type) !== undefined;

function differsInPostgres(from: DataType, to: DataType): boolean {
  if (from.kind === 'null' || sameType(from, to) || !isCastable(from, to) || isJsonb(to)) return false;
  if (isInteger(to)) return isFloat(from) || from.kind === 'text' || from.kind === 'any';
  if (to.kind === 'text') return isJson(to) ? from.kind === 'text' && !isJson(from) : printsOtherwise(from);
  if (to.kind === 'array')
    return (
      from.kind === 'text' ||
      (from.kind === 'array' && differsInPostgres(from.element, to.element)) ||
      isInteger(to.element)
    );
  if ((to.kind === 'time' || to.kind === 'timestamp') && (to.precision ?? 6) < 6) return true;
  return (
    from.kind === 'text' && (to.kind === 'binary' || to.kind === 'date' || (to.kind === 'timestamp' && !zoneOf(to)))
  );
}

const daysAhead = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['tomorrow', 1],
]);

/** The time that a literal such as 'today' stands for. */
export function clockWord(binding: Binding, expr: Expr, to: DataType): Expr | undefined {
  if (expr.kind !== 'literal' || typeof expr.value !== 'string') return undefined;
  if (to.kind !== 'date' && to.kind !== 'time' && to.kind !== 'timestamp') return undefined;
  const word = expr.value.trim().toLowerCase();
  if (word === 'now') return binding.clock();
  const days = daysAhead.get(word);
  return days === undefined ? undefined : call('+', [cast(binding.clock(), types.date), literal(days, types.integer)]);
}

/** CAST as the dialect means it, in the session's time zone. */
export function castIn(binding: Binding, given: Expr, wanted: DataType, span?: Span): Expr {
  const to = inZone(wanted, binding.zone);
  const expr = clockWord(binding, given, to) ?? given;
  if (!binding.isPostgres) return cast(expr, to, span);
  if (isInteger(to) && expr.type.kind === 'decimal') return cast(foldConstant(call('round', [expr])), to, span);
  if (!differsInPostgres(expr.type, to)) return cast(expr, to, span);
  const type = withNullable(to, expr.type.nullable || isJson(expr.type));
  return foldConstant({ kind: 'call', operator: 'postgres_cast', args: [expr], type });
}

/** NULL where CAST would fail on the value. */
export function tryCastIn(binding: Binding, expr: Expr, to: DataType, span: Span): Expr {
  const attempt = castIn(binding, expr, to, span);
  if (attempt.kind !== 'call' || attempt === expr) return attempt;
  const args = [expr, literal(binding.isPostgres, types.boolean)];
  return { kind: 'call', operator: 'try_cast', args, type: withNullable(attempt.type, true) };
}
