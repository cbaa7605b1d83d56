import { type Build, call, cast, type Expr, findOperator, isQuoted, literal, wordOf } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import { inZone, isFloat, isInteger, isJsonb, types } from '@trivium/values';
import type { Binding } from './binding';
import { castIn, printsOtherwise } from './casts';
import { textLiteral } from './literals';

interface Site {
  readonly binding: Binding;
  readonly build: Build;
  readonly args: readonly Expr[];
}

/** Undefined where the call means what the operator table says. */
type Meaning = (site: Site) => Expr | undefined;

const backslashEscaped =
  (operator: string): Meaning =>
  ({ build, args }) => {
    const pattern = wordOf(args[1]);
    const needsNone = args.length > 2 || (pattern !== undefined && !pattern.includes('\\'));
    return needsNone ? undefined : build(operator, ...args, textLiteral('\\'));
  };

/** The value as text, if PostgreSQL's functions would print it otherwise. */
function printed(binding: Binding, expr: Expr): Expr {
  if (expr.type.kind === 'boolean') return call('left', [cast(expr, types.text), literal(1, types.integer)]);
  return printsOtherwise(expr.type) ? castIn(binding, expr, types.text) : expr;
}

const printing =
  (operator: string): Meaning =>
  ({ binding, build, args }) =>
    build(operator, ...args.map((arg) => printed(binding, arg)));

const isInterval = ({ type }: Expr): boolean => type.kind === 'interval';

/** A date and an interval give a timestamp. */
const shifting =
  (operator: string): Meaning =>
  ({ build, args }) =>
    args.some(isInterval)
      ? build(operator, ...args.map((arg) => (arg.type.kind === 'date' ? cast(arg, types.timestamp) : arg)))
      : undefined;

/** Integers are rounded as doubles, or as decimals if the places are given. */
const rounding =
  (operator: string, ofDoubles = operator): Meaning =>
  ({ build, args: [value, places] }) => {
    if (!value) return undefined;
    if (!places)
      return isInteger(value.type) || isFloat(value.type) ? build(ofDoubles, cast(value, types.double)) : undefined;
    if (!isInteger(value.type) && value.type.kind !== 'decimal') return undefined;
    const count = places.kind === 'literal' && typeof places.value === 'number' ? Math.max(0, places.value) : Infinity;
    const rounded = build(operator, isInteger(value.type) ? cast(value, types.decimal(19)) : value, places);
    const isPadded = count <= 18 && rounded.type.kind === 'decimal' && rounded.type.scale !== count;
    return isPadded ? cast(rounded, types.decimal(38, count)) : rounded;
  };

/** What the dialect `postgres` means by a spelling that `polypheny` has too. */
const postgresMeanings = new Map<string, Meaning>(
  Object.entries<Meaning>({
    extract: ({ build, args }) => build('exact_extract', ...args),
    date_part: ({ build, args }) => cast(build('exact_extract', ...args), types.double),
    like: backslashEscaped('like'),
    ilike: backslashEscaped('ilike'),
    similar_to: backslashEscaped('similar_to'),
    concat: printing('concat'),
    concat_ws: printing('concat_ws'),
    '||'({ binding, build, args }) {
      const isPrinted = ({ type }: Expr): boolean => type.kind !== 'array' && printsOtherwise(type);
      const [left, right] = args.map(
        (arg) => arg.type.kind === 'array' || arg.type.kind === 'null' || wordOf(arg)?.startsWith('{'),
      );
      if (args.some(({ type }) => type.kind === 'array'))
        return build(left && right ? 'array_cat' : left ? 'array_append' : 'array_prepend', ...args);
      if (
        args.some(({ type }) => isJsonb(type)) &&
        args.every((arg) => isJsonb(arg.type) || isQuoted(arg) || arg.type.kind === 'null')
      )
        return build('jsonb_concat', ...args);
      return build('||', ...args.map((arg) => (isPrinted(arg) ? printed(binding, arg) : arg)));
    },
    array_to_string: ({ binding, build, args: [array, ...rest] }) =>
      array?.type.kind === 'array'
        ? build('array_to_string', castIn(binding, array, types.array(types.text)), ...rest)
        : undefined,
    string_to_array: ({ build, args }) =>
      args[1]?.type.nullable && args[1].kind !== 'parameter' ? build('split_with_nulls', ...args) : undefined,
    regexp_like: ({ build, args }) => build('posix_like', ...args),
    regexp_substr: ({ build, args }) => build('posix_substr', ...args),
    regexp_replace: ({ build, args }) =>
      args[3] && isInteger(args[3].type) ? undefined : build('posix_replace_by_flags', ...args),
    item: ({ build, args }) => (args[0] && isJsonb(args[0].type) ? build('->', ...args) : undefined),
    generate_series: ({ binding, build, args }) =>
      args.slice(0, 2).some(({ type }) => type.kind === 'date') && !args.some(({ type }) => type.kind === 'timestamp')
        ? build(
            'generate_series',
            ...args.map((arg, index) => (index < 2 ? cast(arg, inZone(types.timestamptz, binding.zone)) : arg)),
          )
        : undefined,
    '+': shifting('+'),
    '-': shifting('-'),
    date_trunc: ({ binding, build, args: [unit, value, ...rest] }) =>
      unit && value?.type.kind === 'date'
        ? build('date_trunc', unit, cast(value, inZone(types.timestamptz, binding.zone)), ...rest)
        : undefined,
    round: rounding('round', 'round_even'),
    truncate: rounding('truncate'),
    ceil: rounding('ceil'),
    floor: rounding('floor'),
  }),
);

/** A call as the dialect means it. */
export function callIn(binding: Binding, name: string, given: readonly Expr[], span: Span): Expr {
  const operator = findOperator(name);
  const args = operator?.takesZone ? [textLiteral(binding.zone), ...given] : given;
  const meaning = binding.isPostgres
    ? (postgresMeanings.get(name) ?? postgresMeanings.get(operator?.name ?? ''))
    : undefined;
  const build = (other: string, ...operands: Expr[]): Expr => call(other, operands, span);
  return meaning?.({ binding, build, args }) ?? call(name, args, span);
}

/** A quotient has the places that its dividend leaves of 38 digits. */
const AVERAGE_PLACES = 16;

/** An aggregate as the dialect means it. To PostgreSQL, the mean of integers and the sum of BIGINTs are decimals. */
export function aggregateIn(binding: Binding, name: string, args: readonly Expr[], aggregate: Build): Expr {
  const [value, excess] = args;
  const isOfIntegers = binding.isPostgres && value && !excess && isInteger(value.type);
  if (!isOfIntegers || (name !== 'sum' && name !== 'avg')) return aggregate(name, ...args);
  const sum = aggregate('sum', value.type.kind === 'bigint' ? cast(value, types.decimal(19)) : value);
  if (name === 'sum') return sum;
  return call('/', [cast(sum, types.decimal(38 - AVERAGE_PLACES)), aggregate('count', value)]);
}
