import { Binary } from '@trivium/values';

/** An aggregation expression, as the driver serialises it. */
export type Code = string | number | bigint | boolean | null | object;

/** A stage of a pipeline, or the query of a `$match`. */
export type Clause = Readonly<Record<string, unknown>>;

/** SQL compares text by code point, whatever a collection's own collation. */
export const BY_CODE_POINT = { locale: 'simple' };

/** Binaries sort by length and subtype first, so these two enclose exactly the UUIDs. */
export const UUID_RANGE = ['00', 'ff'].map((byte) => Binary.createFromHexString(byte.repeat(16), Binary.SUBTYPE_UUID));

export const NUMBER_TYPES = ['int', 'long', 'double', 'decimal'];
/** An ObjectId is text to SQL. */
export const TEXT_TYPES = ['string', 'objectId'];

let depth = 0;

/** Names a variable after its depth, so that it hides none that `body` can see. */
export function withVariable<T>(body: (name: string) => T): T {
  try {
    return body(`v${depth++}`);
  } finally {
    depth--;
  }
}

/** Evaluates `code` once, however often `body` uses it. */
export const bind = (code: Code, body: (value: Code) => Code): Code => bindAll([code], body);

/** MongoDB 8.0 takes twice as long to plan for each `$let` that stands in another's variables, and cannot be stopped meanwhile. */
const MAX_NESTED_LETS = 4;

function nestsLets(code: unknown, levels: number): boolean {
  if (levels === 0) return true;
  if (typeof code !== 'object' || code === null) return false;
  return Object.entries(code).some(
    ([name, part]) => name !== '$literal' && nestsLets(part, name === 'vars' ? levels - 1 : levels),
  );
}

export function bindAll(codes: readonly Code[], body: (...values: Code[]) => Code): Code {
  const usesLet = !nestsLets(codes, MAX_NESTED_LETS);
  return withVariable((name) => {
    const vars: Record<string, Code> = {};
    const values = codes.map((code, index) => {
      if (typeof code === 'string' || typeof code === 'number') return code;
      vars[`${name}_${index}`] = code;
      return usesLet ? `$$${name}_${index}` : `$$${name}.${name}_${index}`;
    });
    if (Object.keys(vars).length === 0) return body(...values);
    if (usesLet) return { $let: { vars, in: body(...values) } };
    return { $first: { $map: { input: [vars], as: name, in: body(...values) } } };
  });
}

export const mapArray = (input: Code, body: (element: string) => Code): Code =>
  withVariable((name) => ({ $map: { input, as: name, in: body(`$$${name}`) } }));

export const when = (condition: Code, then: Code, otherwise: Code): Code => ({ $cond: [condition, then, otherwise] });

export const firstOf = (branches: readonly (readonly [Code, Code])[], otherwise: Code): Code => ({
  $switch: { branches: branches.map(([condition, then]) => ({ case: condition, then })), default: otherwise },
});

/** SQL has one NULL where MongoDB has both null and a missing field. */
export const orNull = (code: Code): Code => ({ $ifNull: [code, null] });

export const isNull = (code: Code): Code => ({ $eq: [orNull(code), null] });

export const hasType = (code: Code, ...aliases: readonly string[]): Code =>
  aliases.length === 1 ? { $eq: [{ $type: code }, ...aliases] } : { $in: [{ $type: code }, aliases] };

/** NaN is the greatest number to SQL, and the least to MongoDB. */
export const isNotANumber = (code: Code): Code => ({ $eq: [code, NaN] });

export const isUuid = (code: Code): Code => ({
  $and: [{ $gte: [code, UUID_RANGE[0]] }, { $lte: [code, UUID_RANGE[1]] }],
});

/** To SQL a UUID compares as its text. MongoDB gives that from 8.0 on, and fails before. */
export const uuidAsText = (code: Code): Code => bind(code, (value) => when(isUuid(value), { $toString: value }, value));

/** What SQL sees of a value, except that a UUID stays one, as it does for a client. */
export const sqlView = (code: Code): Code =>
  bind(code, (value) => when(hasType(value, 'objectId'), { $toString: value }, orNull(value)));

/**
 * To SQL a double with a fraction is the decimal that it prints as, so that 0.1 equals 0.1. MongoDB prints 15 digits, and
 * a double that needs more stays as it is.
 */
export function asPrinted(code: Code): Code {
  return bind(code, (value) => {
    const isShort = {
      $and: [{ $ne: [value, { $trunc: value }] }, { $eq: [value, { $toDouble: { $toDecimal: value } }] }],
    };
    return when(hasType(value, 'double'), when(isShort, { $toDecimal: value }, value), value);
  });
}

/** Whether a name can be part of a dotted path, and a key of an object that the driver serialises. */
export const isPlainName = (name: string): boolean => /^[^$.\0][^.\0]*$/.test(name) && name !== '_bsontype';
