import { quoteText } from '../quote';

// SQL over a property, which is typed JSON. The indexes are on these very expressions.

/** @param alias with its dot, or empty */
export const property = (alias: string, key: string): string => `(${alias}properties -> ${quoteText(key)})`;

const when = (value: string, type: string, result: string): string =>
  `CASE WHEN jsonb_typeof(${value}) = '${type}' THEN ${result} END`;

/** Each is NULL for a value of another type. */
export const asText = (value: string): string => `(${when(value, 'string', `${value} #>> '{}'`)})`;
export const asNumber = (value: string): string => `(${when(value, 'number', `${value}::numeric`)})`;
export const asBoolean = (value: string): string => `(${when(value, 'boolean', `${value}::boolean`)})`;

/** A float always has a decimal place, and an integer none. */
export const asInteger = (value: string): string => `(CASE WHEN scale${asNumber(value)} = 0 THEN ${value}::bigint END)`;

/** Each value of an indexed property is in one of these partial indexes, which serve SQL's typed columns. */
export const partitions = {
  bigint: asInteger,
  text: asText,
  other: (value: string): string =>
    `(CASE WHEN ${asInteger(value)} IS NULL THEN nullif(jsonb_typeof(${value}), 'string') END)`,
};
