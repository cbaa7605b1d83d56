import { randomUUID } from 'node:crypto';
import { Decimal } from '@trivium/values';
import { ANY_TYPE, listOf, typeOf } from '../query/static-type';
import { equals } from '../values/compare';
import { checked, fitsInteger, toFloat, truncate } from '../values/numbers';
import { textOf } from '../values/text';
import { type CypherValue, isList, kindOf, type ValueKind } from '../values/value';
import type { Eventually } from '../evaluate/eventually';
import { type Environment, type Functions, type Overload, overload, takes } from './overload';

const { any, boolean, integer, list, nullable, number, printable, string } = takes;

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,4})?$/i;

function parseInteger(text: string): bigint | null {
  const whole = NUMBER.test(text) ? truncate(Decimal.parse(text)) : undefined;
  return whole !== undefined && fitsInteger(whole) ? whole : null;
}

const parseFloat = (text: string): number | null =>
  NUMBER.test(text) || /^(NaN|[+-]?Infinity)$/.test(text) ? Number(text) : null;

const truthValues = new Map([
  ['true', true],
  ['false', false],
]);

/** `toX`, then `toXOrNull` and `toXList`, which give null for a value of a type that `toX` refuses. */
function conversion(kind: ValueKind, overloads: readonly Overload[]): Functions {
  const orNull = (value: CypherValue, environment: Environment): Eventually<CypherValue> =>
    overloads.find(({ parameters }) => parameters[0]?.accepts(value))?.apply([value], environment) ?? null;
  return {
    [`to${kind}`]: overloads,
    [`to${kind}ornull`]: [overload([any], kind, ([value], environment) => orNull(value, environment))],
    [`to${kind}list`]: [
      overload([list], listOf(typeOf(kind)), ([items], environment) =>
        environment.pacer.map(items, (item) => orNull(item, environment)),
      ),
    ],
  };
}

const typeNames: Partial<Record<ValueKind, string>> = {
  datetime: 'ZONED DATETIME',
  localdatetime: 'LOCAL DATETIME',
  time: 'ZONED TIME',
  localtime: 'LOCAL TIME',
};

function typeNameOf(value: CypherValue): string {
  if (value === null) return 'NULL';
  if (!isList(value)) return `${typeNames[kindOf(value)] ?? kindOf(value).toUpperCase()} NOT NULL`;
  const names = [...new Set(value.filter((item) => item !== null).map(typeNameOf))];
  const items = value.includes(null) ? names.map((name) => name.replace(/ NOT NULL$/, '')) : names;
  return `LIST<${items.join(' | ') || (value.length > 0 ? 'NULL' : 'NOTHING')}> NOT NULL`;
}

export const scalarFunctions: Functions = {
  ...conversion('string', [overload([printable], 'string', ([value]) => textOf(value))]),
  ...conversion('integer', [
    overload([number], 'integer', ([value]) => {
      const whole = truncate(value);
      return whole === undefined ? null : checked(whole);
    }),
    overload([string], 'integer', ([text]) => parseInteger(text.trim())),
    overload([boolean], 'integer', ([value]) => BigInt(value)),
  ]),
  ...conversion('float', [
    overload([number], 'float', ([value]) => toFloat(value)),
    overload([string], 'float', ([text]) => parseFloat(text.trim())),
  ]),
  ...conversion('boolean', [
    overload([boolean], 'boolean', ([value]) => value),
    overload([string], 'boolean', ([text]) => truthValues.get(text.trim().toLowerCase()) ?? null),
    overload([integer], 'boolean', ([value]) => value !== 0n),
  ]),
  nullif: [
    overload(
      [nullable, nullable],
      ([type]) => type ?? ANY_TYPE,
      ([value, other]) => (equals(value, other) ? null : value),
    ),
  ],
  valuetype: [overload([nullable], 'string', ([value]) => typeNameOf(value))],
  randomuuid: [overload([], 'string', () => randomUUID())],
  timestamp: [overload([], 'integer', (_, { now }) => now / 1_000_000n)],
};
