import { asNumber, asText, convertTo, toDouble } from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import { ObjectId, TimestampValue, type Value } from '@trivium/values';

type Method = (subject: Value, args: readonly Value[]) => Value;

const numberOf = (value: Value): number => toDouble(asNumber(value));

function clockOf(subject: Value): Date {
  if (subject instanceof TimestampValue) return new Date(Number(subject.millis));
  throw new TriviumError('TYPE_MISMATCH', 'This is a method of dates.');
}

const DATE_PARTS = ['FullYear', 'Month', 'Date', 'Hours', 'Minutes', 'Seconds', 'Milliseconds'] as const;

/** As everywhere in a statement, the local time is UTC. A setter gives the new time in milliseconds, as JavaScript's does. */
const partMethods = DATE_PARTS.flatMap((part) =>
  ['', 'UTC'].flatMap((zone): [string, Method][] => [
    [`get${zone}${part}`, (subject) => clockOf(subject)[`getUTC${part}`]()],
    [
      `set${zone}${part}`,
      (subject, [first = null, ...rest]) => {
        const clock = clockOf(subject);
        const set: (value: number, ...smaller: number[]) => number = clock[`setUTC${part}`].bind(clock);
        return set(numberOf(first), ...rest.map(numberOf));
      },
    ],
  ]),
);

const asString: Method = (subject) => (subject instanceof ObjectId ? subject.toHexString() : String(numberOf(subject)));

/** The calls that may follow a value, as in `new Date().getTime()`. */
export const valueMethods = new Map<string, Method>([
  ...partMethods,
  ...Object.entries<Method>({
    getTime: (subject) => clockOf(subject).getTime(),
    valueOf: (subject: Value) => clockOf(subject).getTime(),
    getDay: (subject) => clockOf(subject).getUTCDay(),
    getUTCDay: (subject) => clockOf(subject).getUTCDay(),
    toISOString: (subject) => convertTo('string', TimestampValue.ofMillis(clockOf(subject).getTime())),
    getTimestamp: (subject) => convertTo('date', convertTo('objectId', subject)),
    toHexString: asString,
    toString: asString,
    toLowerCase: (subject) => asText(subject).toLowerCase(),
    toUpperCase: (subject) => asText(subject).toUpperCase(),
  }),
]);
