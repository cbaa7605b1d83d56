import { type Call, type Expr, isChar, isWidening } from '@trivium/algebra';
import {
  allOf,
  likeSql,
  list,
  membership,
  nth,
  raw,
  type Renderer,
  splice,
  type Sql,
  sql,
  type StoredColumn,
} from '@trivium/sqlgen/kit';
import type { Traits } from '../driver/session';
import { spelling } from './spelling';
import { collationOf, isStoredAs, isUnicode } from './stored-columns';

// A column that is read through a conversion is hidden from its indexes. So a test of it is given a twin on the column
// as it is stored, which may let more rows through: under a collation that is blind to case, `name = 'Ann'` becomes
//
//   name = 'Ann' and (name collate utf8mb4_0900_bin) = 'Ann'

const MIRRORED: Readonly<Record<string, string>> = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** The stored column that the expression has the values of, if the engine cannot see that. */
function hiddenColumn(expr: Expr, renderer: Renderer): StoredColumn | undefined {
  const [operand] = expr.kind === 'call' && expr.operator === 'cast' ? expr.args : [];
  const keepsValue = operand && (isWidening(operand.type, expr.type) || operand.type.kind === 'date');
  const isWidened =
    keepsValue && expr.type.kind !== 'double' && (expr.type.kind === 'text') === (operand.type.kind === 'text');
  const stored = renderer.storedColumn(isWidened ? operand : expr);
  if (!stored || isChar(expr.type)) return undefined;
  if (isStoredAs(stored.field, 'unsigned', 'calendar', 'instant', 'collated')) return stored;
  return isWidened && stored.field.nativeType === undefined && expr.type.kind === 'decimal' ? stored : undefined;
}

/** Makes a text comparable with the column. One that its character set lacks equals nothing there anyway. */
function converterFor({ field }: StoredColumn): (value: string) => string {
  const collation = collationOf(field);
  if (collation === undefined) return (value) => value;
  if (isUnicode(collation)) return (value) => `(${value} collate ${collation})`;
  return (value) => `(convert(${value} using ${collation.split('_')[0]}) collate ${collation})`;
}

export class IndexConditions {
  constructor(private readonly traits: Traits) {}

  of(expr: Expr, renderer: Renderer): Sql | undefined {
    if (expr.kind !== 'call') return undefined;
    const { operator, args } = expr;
    if (operator === 'and' || operator === 'or') {
      const twins = args.map((arg) => this.of(arg, renderer));
      if (twins.every((twin) => twin === undefined)) return undefined;
      return sql`(${list(
        twins.map((twin, index) => twin ?? renderer.render(nth(args, index))),
        ` ${operator} `,
      )})`;
    }
    const mirrored = MIRRORED[operator];
    if (mirrored === undefined) return this.match(expr, renderer);
    const [left, right] = [nth(args, 0), nth(args, 1)];
    const twins = [this.comparison(left, operator, right, renderer), this.comparison(right, mirrored, left, renderer)];
    const found = twins.filter((twin) => twin !== undefined);
    return found.length > 0 ? sql`(${allOf(found)})` : undefined;
  }

  private comparison(subject: Expr, operator: string, other: Expr, renderer: Renderer): Sql | undefined {
    const stored = hiddenColumn(subject, renderer);
    if (!stored || (subject.type.kind === 'text' && operator !== '=')) return undefined;
    if (this.isLocalTime(stored)) return aboutTheTime(stored.sql, operator, renderer.render(other));
    const peer = hiddenColumn(other, renderer);
    const value =
      peer && peer.field.nativeType === stored.field.nativeType
        ? peer.sql
        : splice([renderer.render(other)], ([text = '']) => converterFor(stored)(text));
    return sql`${stored.sql} ${raw(operator)} ${value}`;
  }

  private match({ operator, args: [subject, ...others] }: Call, renderer: Renderer): Sql | undefined {
    const stored = subject && hiddenColumn(subject, renderer);
    if (!stored || this.isLocalTime(stored)) return undefined;
    const convert = converterFor(stored);
    if (operator === 'in_array') return membership(spelling, stored.sql, nth(others, 0), convert);
    if (operator === 'in') {
      const items = others.map((item) => splice([renderer.render(item)], ([text = '']) => convert(text)));
      return sql`${stored.sql} in (${list(items)})`;
    }
    const isPattern = operator === 'like' || operator === 'starts_with';
    return isPattern && isUnicode(collationOf(stored.field) ?? '')
      ? likeSql(spelling, operator, stored.sql, others)
      : undefined;
  }

  private isLocalTime({ field }: StoredColumn): boolean {
    return isStoredAs(field, 'instant') && !this.traits.isInUtc;
  }
}

/** No zone is a whole day from UTC. At the ends of the calendar there is no such day, and so no bound. */
function aboutTheTime(column: Sql, operator: string, instant: Sql): Sql {
  const after = sql`${column} > greatest(${instant}, timestamp '1970-01-01 00:00:00') - interval 1 day`;
  const before = sql`${column} < least(${instant}, timestamp '9000-01-01 00:00:00') + interval 1 day`;
  if (operator === '=') return allOf([after, before]);
  return operator.startsWith('>') ? after : before;
}
