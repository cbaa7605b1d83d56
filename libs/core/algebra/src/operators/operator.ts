import { type DataType, types, withNullable } from '@trivium/values';
import { type Expr, literal } from '../expr';

export type OperatorCategory =
  | 'COMPARISON'
  | 'LOGICAL'
  | 'CONDITIONAL'
  | 'NUMERIC'
  | 'STRING'
  | 'TIMEDATE'
  | 'COLLECTION'
  | 'JSON'
  | 'MULTIMEDIA'
  | 'AGGREGATE'
  | 'WINDOW';

/** What an argument is coerced to; see `coerceArguments`. A list is a literal word, one of those listed. */
export type ParameterKind =
  | 'boolean'
  | 'integer'
  | 'bigint'
  | 'double'
  | 'text'
  | 'binary'
  | 'date'
  | 'timestamp'
  | 'interval'
  /** Any number, or ANY, as it is. */
  | 'number'
  /** A date, time, timestamp or interval, as it is. */
  | 'temporal'
  | 'array'
  /** JSON text, to which a document is converted. */
  | 'json'
  /** JSON or JSONB as it is, and a document or quoted literal as JSONB. */
  | 'jsonValue'
  | 'jsonb'
  | 'texts'
  /** Anything, as it is. */
  | 'value'
  /** The common type of all such arguments. */
  | 'common'
  | readonly string[];

/** `call`, as definitions see it. */
export type Build = (operator: string, ...args: Expr[]) => Expr;

/**
 * `propagate`: NULL when an argument is, and otherwise only for values of unlike types in an ANY column.
 * `strict`: NULL when an argument is, and sometimes besides. `never`: never NULL. `custom`: as its result type says.
 */
type NullRule = 'propagate' | 'strict' | 'never' | 'custom';

export interface Definition {
  readonly syntax: string;
  readonly description: string;
  readonly aliases?: readonly string[];
  /** Only expansions and the binder build it: it has no name in SQL. */
  readonly internal?: boolean;
  /** Its first argument is the session's time zone, which the binder gives. */
  readonly takesZone?: boolean;
  readonly params: readonly ParameterKind[];
  /** How many of the last parameters may be left out. */
  readonly optional?: number;
  /** The last parameter repeats. */
  readonly variadic?: boolean;
  /** The names of the parameters, each with its default, where a call may give them by name. */
  readonly defaults?: Readonly<Record<string, Expr>>;
  /** The operator that a call with these arguments means instead, if any. */
  readonly overload?: (...args: Expr[]) => string | undefined;
  /** Coercion that `params` cannot say, applied after it. Undefined refuses the arguments. */
  readonly coerce?: (args: readonly Expr[]) => readonly Expr[] | undefined;
  /** The same in terms of other operators, where there is such a form. */
  readonly expand?: (build: Build, ...args: Expr[]) => Expr | undefined;
  /** An aggregate in terms of others, which `aggregate` builds over the same rows. */
  readonly compose?: (aggregate: Build, build: Build, ...args: Expr[]) => Expr;
  /** SQL takes each element of its array as a row. `value` names their column; `true` leaves that to the query. */
  readonly returnsSet?: true | 'value';
  /** Absent where the operator always expands, and so never stands in a plan. */
  readonly returns?: DataType | ((...args: Expr[]) => DataType | undefined);
  readonly onNull?: NullRule;
  readonly deterministic?: boolean;
  /** Some values of the right types make it fail, so it must not be moved past what guards it. */
  readonly canFail?: boolean;
}

export interface Operator extends Definition {
  readonly onNull: NullRule;
  readonly deterministic: boolean;
  readonly canFail: boolean;
  readonly name: string;
  readonly kind: 'scalar' | 'aggregate' | 'window';
  readonly category: OperatorCategory;
}

export function defineOperators(category: OperatorCategory, definitions: Record<string, Definition>): Operator[] {
  const kind = category === 'AGGREGATE' ? 'aggregate' : category === 'WINDOW' ? 'window' : 'scalar';
  const onNull = kind === 'scalar' ? 'propagate' : 'custom';
  return Object.entries(definitions).map(([name, definition]) => ({
    name,
    kind,
    category,
    onNull,
    deterministic: true,
    canFail: false,
    ...definition,
  }));
}

export const fn = (
  syntax: string,
  description: string,
  params: ParameterKind[],
  returns: Definition['returns'] = types.text,
): Definition => ({ syntax, description, params, returns });

/** An operator that always expands. */
export const sugar = (
  syntax: string,
  description: string,
  params: ParameterKind[],
  expand: Definition['expand'],
): Definition => ({ syntax, description, params, expand });

export const firstType = (first: Expr): DataType => first.type;
export const firstTypeOrNull = (first: Expr): DataType => withNullable(first.type, true);
export const anyNullable = (args: readonly Expr[]): boolean =>
  args.some(({ type }) => type.nullable || type.kind === 'any');

export const textLiteral = (value: string): Expr => literal(value, types.text);
export const integerLiteral = (value: number): Expr => literal(value, types.integer);

/** The text of a literal argument, such as a time unit. */
export const wordOf = (expr: Expr | undefined): string | undefined =>
  expr?.kind === 'literal' && typeof expr.value === 'string' ? expr.value : undefined;
