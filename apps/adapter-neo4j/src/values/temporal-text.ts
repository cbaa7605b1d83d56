import { DateTime, Duration, LocalDateTime, LocalTime, Date as Neo4jDate, Time } from 'neo4j-driver';

/** The driver's classes, as they are with `useBigInt`. */
export type DateParts = Pick<Neo4jDate<bigint>, 'year' | 'month' | 'day'>;
export type TimeParts = Pick<LocalTime<bigint>, 'hour' | 'minute' | 'second' | 'nanosecond'>;

export const isDate = (value: unknown): value is Neo4jDate<bigint> => value instanceof Neo4jDate;
export const isTime = (value: unknown): value is LocalTime<bigint> | Time<bigint> =>
  value instanceof LocalTime || value instanceof Time;
export const isDateTime = (value: unknown): value is LocalDateTime<bigint> | DateTime<bigint> =>
  value instanceof LocalDateTime || value instanceof DateTime;
export const isDuration = (value: unknown): value is Duration<bigint> => value instanceof Duration;

const NANOS_PER_SECOND = 1_000_000_000n;

const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
const padded = (value: bigint, width = 2): string => String(magnitude(value)).padStart(width, '0');
const fraction = (nanos: bigint): string => `.${padded(nanos, 9)}`.replace(/\.?0*$/, '');

const dateText = ({ year, month, day }: DateParts): string =>
  `${year < 0n ? '-' : year > 9999n ? '+' : ''}${padded(year, 4)}-${padded(month)}-${padded(day)}`;

function offsetText(seconds: bigint | undefined): string {
  if (seconds === undefined) return '';
  if (seconds === 0n) return 'Z';
  const rest = seconds % 60n === 0n ? '' : `:${padded(seconds % 60n)}`;
  return `${seconds < 0n ? '-' : '+'}${padded(seconds / 3600n)}:${padded((seconds / 60n) % 60n)}${rest}`;
}

function timeText(time: TimeParts & { readonly timeZoneOffsetSeconds?: bigint; readonly timeZoneId?: string }): string {
  const seconds = time.second + time.nanosecond === 0n ? '' : `:${padded(time.second)}${fraction(time.nanosecond)}`;
  const clock = `${padded(time.hour)}:${padded(time.minute)}${seconds}`;
  return `${clock}${offsetText(time.timeZoneOffsetSeconds)}${time.timeZoneId ? `[${time.timeZoneId}]` : ''}`;
}

function durationText({ months, days, seconds, nanoseconds }: Duration<bigint>): string {
  const part = (amount: bigint, unit: string): string => (amount === 0n ? '' : `${amount}${unit}`);
  const total = seconds * NANOS_PER_SECOND + nanoseconds;
  const [minutes, nanos] = [total / (60n * NANOS_PER_SECOND), total % (60n * NANOS_PER_SECOND)];
  const rest = `${nanos < 0n ? '-' : ''}${magnitude(nanos) / NANOS_PER_SECOND}${fraction(nanos % NANOS_PER_SECOND)}S`;
  const date = part(months / 12n, 'Y') + part(months % 12n, 'M') + part(days, 'D');
  const time = part(minutes / 60n, 'H') + part(minutes % 60n, 'M') + (nanos === 0n ? '' : rest);
  return date || time ? `P${date}${time && `T${time}`}` : 'PT0S';
}

/** As openCypher prints it, and the graph runtime too: a whole minute has no seconds. Undefined for any other value. */
export function temporalText(value: unknown): string | undefined {
  if (isDate(value)) return dateText(value);
  if (isTime(value)) return timeText(value);
  if (isDateTime(value)) return `${dateText(value)}T${timeText(value)}`;
  return isDuration(value) ? durationText(value) : undefined;
}
