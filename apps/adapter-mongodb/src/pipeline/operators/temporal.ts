import type { OperatorSupport } from '@trivium/algebra';
import { required } from '@trivium/errors';
import type { Code } from '../code';
import type { Term } from '../term';
import { propagating, type Renderings } from './rendering';

const onDates: readonly OperatorSupport[] = [{ args: [['text'], ['date', 'timestamp']] }];

const ceilOf = (code: Code, step: number): Code => ({ $ceil: { $divide: [code, step] } });
const floorOf = (code: Code, step: number): Code => ({ $floor: { $divide: [code, step] } });
const millisecond = (date: Code): Code => ({
  $add: [{ $multiply: [{ $second: date }, 1000] }, { $millisecond: date }],
});

const fields: Readonly<Record<string, (date: Code) => Code>> = {
  microsecond: (date) => ({ $multiply: [millisecond(date), 1000] }),
  millisecond,
  second: (date) => ({ $second: date }),
  minute: (date) => ({ $minute: date }),
  hour: (date) => ({ $hour: date }),
  day: (date) => ({ $dayOfMonth: date }),
  week: (date) => ({ $isoWeek: date }),
  month: (date) => ({ $month: date }),
  quarter: (date) => ceilOf({ $month: date }, 3),
  year: (date) => ({ $year: date }),
  epoch: (date) => floorOf({ $toLong: date }, 1000),
  dow: (date) => ({ $dayOfWeek: date }),
  isodow: (date) => ({ $isoDayOfWeek: date }),
  doy: (date) => ({ $dayOfYear: date }),
  isoyear: (date) => ({ $isoWeekYear: date }),
  decade: (date) => floorOf({ $year: date }, 10),
  century: (date) => ceilOf({ $year: date }, 100),
  millennium: (date) => ceilOf({ $year: date }, 1000),
};

const wordOf = ({ constant }: Term): string => required(typeof constant === 'string' ? constant : undefined, 'unit');

export const temporalRenderings: Renderings = {
  extract: propagating(onDates, ({ args: [field] }, _, date) => ({ $toLong: required(fields[wordOf(field)])(date) })),
  date_trunc: propagating([{ args: [['text'], ['timestamp']] }], ({ args: [unit] }, _, date) =>
    wordOf(unit).endsWith('second') && wordOf(unit) !== 'second'
      ? date
      : { $dateTrunc: { date, unit: wordOf(unit), startOfWeek: 'monday' } },
  ),
};
