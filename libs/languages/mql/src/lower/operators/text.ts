import { call, cast, type Expr, literal, wordOf } from '@trivium/algebra';
import { asDocument, isExact, type Maybe } from '@trivium/documents';
import { BSONRegExp, isDocument, isInt32, isInteger, types } from '@trivium/values';
import { patternTest } from '../../tables/filter';
import type { Lowerings, OperatorSite } from '../site';
import { type Scalar, scalar } from '../term';
import { verdict } from './logic';
import { constantOf, integer, listed, scalarsOf, text } from './operands';

const LOWER = 'abcdefghijklmnopqrstuvwxyz';
const UPPER = LOWER.toUpperCase();

const isText = ({ expr }: Scalar): boolean => expr.type.kind === 'text';

const orEmpty = (expr: Expr): Expr => (expr.type.nullable ? call('coalesce', [expr, text('')]) : expr);

/** MongoDB changes the case of ASCII letters only. */
const recasing =
  (from: string, to: string): Lowerings[string] =>
  (operand, site) => {
    const [subject] = scalarsOf(listed(operand), site, isText) ?? [];
    return subject && scalar(call('translate', [orEmpty(subject.expr), text(from), text(to)]));
  };

const isCount = (value: unknown): value is number => typeof value === 'number' && value >= 0 && isInt32(value + 1);

/** One element of a `$split` at a constant separator. */
export function partOfSplit(array: Maybe, index: Maybe, site: OperatorSite): Scalar | undefined {
  const [given, written] = isDocument(array) && array.has('$split') ? listed(array.get('$split') ?? null) : [];
  const [subject, separator] = given === undefined ? [] : (scalarsOf([given, written], site, isText) ?? []);
  if (!subject || !separator || !wordOf(separator.expr) || !isCount(index)) return undefined;
  const part = call('split_part', [subject.expr, separator.expr, integer(index + 1)]);
  if (index === 0) return scalar(part);
  const parts = call('cardinality', [call('string_to_array', [subject.expr, separator.expr])]);
  const missing = call('is_true', [call('<=', [parts, integer(index)])]);
  return { ...scalar(call('case', [call('not', [missing]), part, literal(null, types.text)])), missing };
}

export const textLowerings: Lowerings = {
  $toUpper: recasing(LOWER, UPPER),
  $toLower: recasing(UPPER, LOWER),

  $regexMatch(operand, site) {
    const options = asDocument(operand);
    const [subject] = scalarsOf([options.get('input')], site, isText) ?? [];
    const [regex, flags] = [constantOf(options.get('regex'), site), constantOf(options.get('options') ?? '', site)];
    const isWritten = typeof regex === 'string' && !regex.includes('\0') && (flags === '' || flags === 'i');
    const pattern = isWritten ? new BSONRegExp(regex, flags) : regex instanceof BSONRegExp && flags === '' && regex;
    const test = subject && pattern ? patternTest(subject.expr, pattern) : undefined;
    return test && isExact(test) ? verdict(test.maybe) : undefined;
  },

  $concat(operand, site) {
    const parts = scalarsOf(listed(operand), site, isText)?.map(({ expr }) => expr);
    return parts?.length ? scalar(parts.reduce((left, right) => call('||', [left, right]))) : undefined;
  },

  $substrCP(operand, site) {
    const [subject] = scalarsOf(listed(operand).slice(0, 1), site, isText) ?? [];
    const [start, count] = listed(operand)
      .slice(1)
      .map((bound) => constantOf(bound, site));
    if (!subject || !isCount(start) || !isCount(count)) return undefined;
    return scalar(call('substring', [orEmpty(subject.expr), integer(start + 1), integer(count)]));
  },

  /** It fails on null. */
  $strLenCP(operand, site) {
    const [subject] = scalarsOf(listed(operand), site, (each) => isText(each) && !each.expr.type.nullable) ?? [];
    return subject && scalar(call('char_length', [subject.expr]));
  },

  $toString(operand, site) {
    const [subject] = scalarsOf(listed(operand), site, (each) => isText(each) || isInteger(each.expr.type)) ?? [];
    return subject && scalar(cast(subject.expr, types.text));
  },
};
