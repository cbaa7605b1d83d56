import { type Expr, isChar, patternTokens } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import { Interval, types, type Value } from '@trivium/values';
import { infix, logicalOperators, native, natives, scalars, typeAt } from '../common';
import { type CallSite, overloadsOf, type Rendering, type Renderings } from '../dialect';
import { invoke, list, nth, raw, type Sql, sql } from '../sql';
import { literalText, membership, type Spelling } from './constants';
import { withConstants } from './template';

/** An operator whose further operands are constants, and whose result is NULL if one of them is. */
export const ofConstants = (
  spelling: Spelling,
  write: (subject: Sql, values: readonly Value[], site: CallSite) => Sql,
): Rendering<CallSite> => ({
  constantsFrom: 1,
  render(site) {
    const subject = site.arg(0);
    return withConstants(site.call.args.slice(1), (...values) =>
      values.includes(null) ? literalText(spelling, null, site.call.type) : write(subject, values, site),
    );
  },
});

export const asText = (value: Value | undefined): string => (typeof value === 'string' ? value : '');

export const asInterval = (value: Value | undefined): Interval =>
  required(value instanceof Interval ? value : undefined, 'interval');

const exactly = (text: string): string => text.replace(/[%_!]/g, '!$&');

/** For each operator that LIKE can stand for, the pattern of its constants, with `!` as the escape. */
const likePatterns: Readonly<Record<string, (text: string, escape: string) => string>> = {
  like: (pattern, escape) =>
    patternTokens(pattern, escape)
      .map(([character, isEscaped]) => (isEscaped || character === '!' ? exactly(character) : character))
      .join(''),
  starts_with: (prefix) => `${exactly(prefix)}%`,
  ends_with: (suffix) => `%${exactly(suffix)}`,
};

/** @param operator `like`, `starts_with` or `ends_with` */
export const likeSql = (spelling: Spelling, operator: string, subject: Sql, constants: readonly Expr[]): Sql =>
  withConstants(constants, (text, escape) => {
    if (text === null || escape === null) return literalText(spelling, null, types.boolean);
    const pattern = required(likePatterns[operator])(asText(text), asText(escape));
    return sql`(${subject} like ${raw(literalText(spelling, pattern, types.text))} escape '!')`;
  });

/** Engines count a start below 1 from the end. Here it lies before the text, and uses up some of the length. */
function substring(subject: Sql, [start, length]: readonly Value[]): Sql {
  const first = Math.max(1, Number(start));
  if (length === undefined) return invoke('substr', subject, raw(first));
  if (Number(length) < 0) throw new TriviumError('INVALID_ARGUMENT', 'The length of a substring cannot be negative.');
  return invoke('substr', subject, raw(first), raw(Math.max(0, Number(start) + Number(length) - first)));
}

/** A text, cut or padded as a cast to the call's type does. */
export function fittedText(site: CallSite, text: Sql): Sql {
  const { type } = site.call;
  const trimmed = isChar(typeAt(site, 0)) ? sql`trim(trailing ' ' from ${text})` : text;
  if (type.kind !== 'text' || type.length === undefined) return trimmed;
  return isChar(type)
    ? sql`rpad(${trimmed}, ${raw(type.length)}, ' ')`
    : sql`substr(${trimmed}, 1, ${raw(type.length)})`;
}

/** Engines give NULL if any operand is. So each is replaced by the first that is not, starting from itself. */
const skippingNulls = (name: string): Rendering<CallSite> => ({
  args: [scalars.filter((kind) => kind !== 'real' && kind !== 'double')],
  maxArguments: 4,
  render: ({ args }) => invoke(name, ...args().map((arg) => invoke('coalesce', arg, ...args()))),
});

/** What an engine that is given its constants as text gets right, once its text compares by code point. */
export const inlineOperators = (spelling: Spelling): Renderings<CallSite> => ({
  ...Object.fromEntries(
    Object.keys(logicalOperators).map((name) => [
      name,
      overloadsOf(logicalOperators, name).map((each) => ({ ...each, args: [scalars] })),
    ]),
  ),
  ...Object.fromEntries(['=', '<>', '<', '<=', '>', '>='].map((symbol) => [symbol, infix(symbol, scalars)])),
  in: { args: [scalars], render: ({ arg, args }) => sql`(${arg(0)} in (${list(args().slice(1))}))` },
  in_array: {
    args: [scalars, ['array']],
    constantsFrom: 1,
    render: ({ arg, call }) => membership(spelling, arg(0), nth(call.args, 1)),
  },
  coalesce: { ...native('coalesce', scalars), render: ({ args }) => invoke('coalesce', ...args(), raw('null')) },
  greatest: skippingNulls('greatest'),
  least: skippingNulls('least'),
  ...Object.fromEntries(
    Object.keys(likePatterns).map((name): [string, Rendering<CallSite>] => [
      name,
      {
        args: [['text']],
        constantsFrom: 1,
        render: ({ arg, call }) => likeSql(spelling, name, arg(0), call.args.slice(1)),
      },
    ]),
  ),
  substring: ofConstants(spelling, substring),
  '||': native('concat', ['text', 'binary']),
  ...natives('reverse'),
});
