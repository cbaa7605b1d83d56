import { call, cast, type Expr } from '@trivium/algebra';
import { asDocument, compileOnValues, isOperatorDocument, type Maybe } from '@trivium/documents';
import { type Document, documentOf, isDocument, types } from '@trivium/values';
import type { Lowerings, OperatorSite } from '../site';
import { deferred, familyOf, scalar } from '../term';
import { constantOf, listed, scalarsOf, text } from './operands';

/** Undefined unless it is a date that is read in UTC. */
function dateIn(options: Document, name: string, site: OperatorSite): Expr | undefined {
  if (options.has('timezone') && constantOf(options.get('timezone'), site) !== 'UTC') return undefined;
  return scalarsOf([options.get(name)], site, ({ expr }) => familyOf(expr.type) === 'date')?.[0]?.expr;
}

const fields = {
  $year: 'year',
  $month: 'month',
  $dayOfMonth: 'day',
  $hour: 'hour',
  $minute: 'minute',
  $second: 'second',
  $dayOfWeek: 'dow',
  $dayOfYear: 'doy',
  $isoDayOfWeek: 'isodow',
  $isoWeek: 'week',
  $isoWeekYear: 'isoyear',
};

const part =
  (field: string): Lowerings[string] =>
  (operand, site) => {
    const options =
      isDocument(operand) && !isOperatorDocument(operand) ? operand : documentOf({ date: listed(operand)[0] });
    const date = dateIn(options, 'date', site);
    return date && scalar(call('extract', [text(field), date]), field !== 'isoyear');
  };

const truncated = (date: Expr, unit: string): Expr => call('date_trunc', [text(unit), cast(date, types.timestamp)]);

const isUnit = (unit: Maybe): unit is string =>
  typeof unit === 'string' && ['year', 'quarter', 'month', 'day', 'hour', 'minute', 'second'].includes(unit);

/** By the finest unit that a format may show. */
const formats: readonly (readonly [unit: string, specifiers: RegExp])[] = [
  ['year', /^([^%]|%[Y%])*$/],
  ['month', /^([^%]|%[YmbB%])*$/],
  ['day', /^([^%]|%[YmbBdjwuUVG%])*$/],
  ['hour', /^([^%]|%[YmbBdjwuUVGH%])*$/],
];

export const dateLowerings: Lowerings = {
  ...Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, part(field)])),

  $dateTrunc(operand, site) {
    const options = asDocument(operand);
    const [date, unit] = [dateIn(options, 'date', site), constantOf(options.get('unit'), site)];
    return date && isUnit(unit) && !options.has('binSize') && !options.has('startOfWeek')
      ? scalar(truncated(date, unit))
      : undefined;
  },

  $dateDiff(operand, site) {
    const options = asDocument(operand);
    const [start, end] = ['startDate', 'endDate'].map((name) => dateIn(options, name, site));
    if (!start || !end || constantOf(options.get('unit'), site) !== 'day' || options.has('startOfWeek'))
      return undefined;
    return scalar(cast(call('days_between', [cast(start, types.date), cast(end, types.date)]), types.bigint));
  },

  /** The gateway writes the text, of a date that is cut to what the text shows. A group then has few dates to write. */
  $dateToString(operand, site) {
    const options = asDocument(operand);
    const [date, format] = [dateIn(options, 'date', site), constantOf(options.get('format'), site)];
    const [unit] =
      formats.find(([, specifiers]) => typeof format === 'string' && format.length < 100 && specifiers.test(format)) ??
      [];
    if (!date || !unit || options.has('onNull')) return undefined;
    const write = compileOnValues(
      documentOf({ $dateToString: documentOf({ date: '$$date', format: documentOf({ $literal: format }) }) }),
      site.environment,
      ['date'],
    );
    return deferred([scalar(truncated(date, unit))], (values) => write(new Map(), values));
  },
};
