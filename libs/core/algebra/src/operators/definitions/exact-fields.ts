import { Decimal, MICROS_PER_DAY, TimestampValue, types, zoneOf } from '@trivium/values';
import { type Expr, literal } from '../../expr';
import { cast } from '../coerce';
import { type Build, textLiteral } from '../operator';

const MICROS_PER_HOUR = 3_600_000_000n;
const EPOCH = literal(new TimestampValue(0n), types.timestamp);
const JULIAN_DAY_OF_EPOCH = 2_440_588n;

const bigint = (value: bigint): Expr => literal(value, types.bigint);

const whole = (value: Expr): Expr => cast(value, types.decimal(19));

const withPlaces = (build: Build, value: Expr, places: number): Expr =>
  build('*', whole(value), literal(new Decimal(1n, places), types.decimal(places, places)));

/** The fields of an interval that EXTRACT would take from its length, or lacks. */
function intervalField(build: Build, field: string, value: Expr): Expr | undefined {
  const extract = (name: string): Expr => build('extract', textLiteral(name), value);
  const micros = build('interval_micros', value);
  const days = build('interval_days', value);
  const time = build('-', micros, build('*', days, bigint(MICROS_PER_DAY)));
  const years = { decade: 10n, century: 100n, millennium: 1000n };
  switch (field) {
    case 'epoch': {
      if (value.kind === 'call' && value.operator === 'time_between') return withPlaces(build, micros, 6);
      const ofYears = build('*', extract('year'), bigint(31_557_600n));
      const ofMonths = build('*', extract('month'), bigint(2_592_000n));
      return build('+', withPlaces(build, micros, 6), build('+', ofYears, ofMonths));
    }
    case 'day':
      return whole(days);
    case 'hour':
      return whole(build('/', time, bigint(MICROS_PER_HOUR)));
    case 'quarter':
      return whole(build('+', build('/', extract('month'), bigint(3n)), bigint(1n)));
    case 'decade':
    case 'century':
    case 'millennium':
      return whole(build('/', extract('year'), bigint(years[field])));
    default:
      return undefined;
  }
}

/** PostgreSQL's EXTRACT, in terms of the whole numbers that every source gives. */
export function exactField(build: Build, field: string, value: Expr): Expr | undefined {
  const own = value.type.kind === 'interval' ? intervalField(build, field, value) : undefined;
  if (own) return own;
  const extract = (name: string): Expr => build('extract', textLiteral(name), value);
  const microsSince = (start: Expr, end: Expr): Expr => build('interval_micros', build('time_between', start, end));
  const instant = (): Expr => cast(cast(value, types.timestamptz), types.timestamp);
  const offset = (unit: bigint): Expr => build('/', microsSince(instant(), cast(value, types.timestamp)), bigint(unit));
  if (field.startsWith('timezone') && !zoneOf(value.type)) return undefined;
  switch (field) {
    case 'second':
      return withPlaces(build, extract('microsecond'), 6);
    case 'millisecond':
      return withPlaces(build, extract('microsecond'), 3);
    case 'dow':
      return whole(build('-', extract('dow'), bigint(1n)));
    case 'epoch':
      if (value.type.kind === 'date') return whole(extract('epoch'));
      if (value.type.kind === 'time') return withPlaces(build, microsSince(textLiteral('00:00'), value), 6);
      return withPlaces(build, microsSince(EPOCH, instant()), 6);
    case 'julian': {
      const days = build('/', whole(microsSince(EPOCH, cast(value, types.timestamp))), bigint(MICROS_PER_DAY));
      return build('+', days, bigint(JULIAN_DAY_OF_EPOCH));
    }
    case 'timezone':
      return whole(offset(1_000_000n));
    case 'timezone_hour':
      return whole(offset(MICROS_PER_HOUR));
    case 'timezone_minute':
      return whole(build('%', offset(60_000_000n), bigint(60n)));
    default:
      return whole(extract(field));
  }
}
