import {
  Binary,
  BSONRegExp,
  BsonTimestamp,
  Decimal,
  type Document,
  Double,
  ObjectId,
  TimestampValue,
  type Value,
} from '@trivium/values';

type Fields = Record<string, unknown>;

/** Plain objects as documents. No name here looks like a number, so their order is safe. */
export function valueOf(data: unknown): Value {
  if (Array.isArray(data)) return data.map(valueOf);
  const isPlain = typeof data === 'object' && data !== null && Object.getPrototypeOf(data) === Object.prototype;
  if (!isPlain) return data as Value;
  return new Map(
    Object.entries(data).flatMap(([name, field]) => (field === undefined ? [] : [[name, valueOf(field)]])),
  );
}

export type Case =
  | { kind: 'find'; filter: Fields; projection?: Fields; sort: Fields; skip: number; limit: number; collation?: Fields }
  | { kind: 'aggregate'; pipeline: Fields[]; collation?: Fields }
  | { kind: 'distinct'; path: string; filter: Fields }
  | {
      kind: 'update';
      filter: Fields;
      update: Fields | Fields[];
      multi: boolean;
      upsert: boolean;
      arrayFilters?: Fields[];
    }
  | { kind: 'delete'; filter: Fields; multi: boolean };

const NUMBERS = [
  0,
  1,
  2,
  3,
  5,
  -1,
  -7,
  2147483647,
  new Double(1),
  new Double(2),
  2.5,
  -0.5,
  0.1,
  1n,
  3n,
  9007199254740993n,
];
const DECIMALS = ['1', '2.50', '0.1', '-3.125'].map((text) => Decimal.parse(text));
const RARE_NUMBERS = [NaN, Infinity, -Infinity, 2 ** 53, 9223372036854775807n];
const TEXTS = [
  '',
  'a',
  'A',
  'ab',
  'abc',
  'b',
  'B c',
  '1',
  '12',
  'é',
  '\ufffd',
  '🚀',
  'a\n',
  'x'.repeat(300),
  `${'x'.repeat(300)}y`,
];
// MongoDB 6.0 loses a second when it adds to a date before 1970 that has milliseconds.
const DATES = [
  '1969-12-31 23:59:59',
  '2023-01-31 12:00',
  '2024-02-29 00:00',
  '2024-03-10 06:30',
  '2024-12-30 23:15:10.123',
].map((text) => TimestampValue.parse(text));
const OTHERS = [
  new ObjectId('65a000000000000000000001'),
  new ObjectId('65a000000000000000000002'),
  Buffer.from([1, 2]),
  new Binary(Buffer.from([9]), 128),
  new BsonTimestamp({ t: 5, i: 1 }),
];
const PATTERNS = [['^a'], ['b$'], ['a$'], ['^A', 'i'], ['^ab?'], ['.c'], ['^x+y'], ['a | b', 'x']].map(
  ([pattern, options]) => new BSONRegExp(pattern!, options),
);
const PATHS = ['a', 'a', 'b', 'b', 'c', 'n', 's', 'a.x', 'b.x', 'b.y', 'l', 'o', 'o.x', 'o.y', 'o.x.y'];
const POSITIONS = ['a.0', 'l.1', 'o.0.x', 'b.x.0'];
const UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute'];
const ZONES = [undefined, 'America/New_York', '+05:30', 'Europe/Oslo'];

/** Documents and statements from one seed. The fields a, b and c hold anything; n, s, t, l and o are mostly of one type. */
export class Generator {
  constructor(private state: number) {}

  /** Mulberry32. */
  below(bound: number): number {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), 1 | this.state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) % bound;
  }

  chance = (percent: number) => this.below(100) < percent;
  pick = <T>(items: readonly T[]): T => items[this.below(items.length)]!;
  oneOf = <T>(...makers: (() => T)[]): T => this.pick(makers)();
  maybe = <T>(percent: number, make: () => T) => (this.chance(percent) ? make() : undefined);
  some = <T>(least: number, most: number, make: () => T): T[] =>
    Array.from({ length: least + this.below(most - least + 1) }, make);

  number = () => this.pick<unknown>(this.chance(15) ? DECIMALS : NUMBERS);
  path = () => this.pick(PATHS);
  anyPath = () => this.pick(this.chance(12) ? POSITIONS : PATHS);

  scalar = (): unknown =>
    this.chance(8)
      ? this.pick<unknown>([...OTHERS, ...RARE_NUMBERS, ...DATES])
      : this.oneOf<unknown>(
          this.number,
          this.number,
          () => this.pick(TEXTS),
          () => this.pick([null, null, true, false]),
        );

  object = (depth: number): Fields => {
    const fields = ['x', 'y'].filter(() => this.chance(70)).map((name) => [name, this.value(depth - 1)]);
    return Object.fromEntries(this.chance(15) ? fields.reverse() : fields);
  };

  value = (depth = 2): unknown => {
    if (depth === 0 || this.chance(60)) return this.scalar();
    return this.chance(45) ? this.object(depth) : this.some(0, 3, () => this.value(depth - 1));
  };

  documents = (): Document[] =>
    Array.from({ length: 12 }, (_, _id) => ({
      _id,
      a: this.maybe(85, this.value),
      b: this.maybe(70, () => this.value(3)),
      c: this.maybe(70, this.scalar),
      n: this.maybe(90, this.number),
      s: this.maybe(90, () => this.pick(TEXTS)),
      t: this.maybe(90, () => this.pick(DATES)),
      l: this.maybe(85, () => this.some(0, 4, this.chance(60) ? this.number : this.scalar)),
      o: this.maybe(85, () => this.some(0, 3, () => this.object(2))),
    })).map((document) => valueOf(document) as Document);

  test = (depth = 1): Fields =>
    this.oneOf<Fields>(
      () => ({ [this.pick(['$eq', '$ne'])]: this.value(1) }),
      () => ({ [this.pick(['$lt', '$lte', '$gt', '$gte'])]: this.chance(90) ? this.scalar() : this.value(1) }),
      () => ({ [this.pick(['$gt', '$gte'])]: this.number(), [this.pick(['$lt', '$lte'])]: this.number() }),
      () => ({
        [this.pick(['$in', '$nin', '$all'])]: this.some(0, 3, () =>
          this.chance(10) ? this.pick(PATTERNS) : this.value(1),
        ),
      }),
      () => ({ $exists: this.chance(50) }),
      () => ({
        $type: this.pick<unknown>(['number', 'string', 'array', 'object', 'null', 'long', 1, ['bool', 'date', 'int']]),
      }),
      () =>
        this.pick<Fields>([{ $size: this.below(3) }, { $mod: [2, 1] }, { $bitsAllSet: 1 }, { $bitsAnyClear: [0, 1] }]),
      () => ({ $regex: this.pick(PATTERNS) }),
      () => (depth === 0 ? { $eq: null } : { $not: this.test(0) }),
      () =>
        depth === 0
          ? { $ne: null }
          : { $elemMatch: this.chance(50) ? this.test(0) : { [this.pick(['x', 'y'])]: this.test(0) } },
    );

  filter = (depth = 2): Fields => {
    if (depth > 0 && this.chance(25))
      return { [this.pick(['$and', '$or', '$nor'])]: this.some(1, 3, () => this.filter(depth - 1)) };
    if (this.chance(6))
      return { $expr: { [this.pick(['$eq', '$lt', '$gte', '$ne'])]: [this.field(), this.operand()] } };
    return Object.fromEntries(
      this.some(1, depth === 2 ? 2 : 1, () => [this.anyPath(), this.chance(25) ? this.value(1) : this.test()]),
    );
  };

  field = () => `$${this.path()}`;
  operand = (): unknown => (this.chance(70) ? this.field() : { $literal: this.value(1) });
  numeric = (depth = 1): unknown =>
    depth === 0 || this.chance(50)
      ? this.oneOf<unknown>(
          () => '$n',
          () => '$n',
          this.number,
        )
      : this.oneOf<unknown>(
          () => ({ [this.pick(['$add', '$subtract', '$multiply'])]: [this.numeric(depth - 1), this.numeric(0)] }),
          () => ({
            [this.pick(['$divide', '$mod'])]: [
              this.numeric(depth - 1),
              this.pick<unknown>([2, 3n, -7, 2.5, DECIMALS[1]]),
            ],
          }),
          () => ({ [this.pick(['$abs', '$ceil', '$floor'])]: this.numeric(depth - 1) }),
          () => ({ [this.pick(['$round', '$trunc'])]: [this.numeric(depth - 1), this.pick([0, 1, 2, -1])] }),
        );

  list = () => ({ $ifNull: [this.pick(['$l', '$l', '$o', '$o.x']), []] });
  text = () => ({ $ifNull: ['$s', 'b a'] });
  dated = (fields: Fields) => ({ ...fields, timezone: this.pick(ZONES) });

  expression = (): unknown =>
    this.oneOf<unknown>(
      this.operand,
      () => this.numeric(2),
      // Prism's client shows a whole double as it does an int.
      () => ({ $let: { vars: { r: this.numeric(2) }, in: ['$$r', { $type: '$$r' }] } }),
      () => ({
        [this.pick(['$eq', '$lt', '$cmp', '$gte', '$and', '$or', '$ifNull', '$min', '$max'])]: [
          this.operand(),
          this.operand(),
        ],
      }),
      () => ({
        [this.pick(['$type', '$isNumber', '$isArray', '$not', '$toBool', '$sum', '$max', '$min'])]: [this.field()],
      }),
      () => ({ $cond: [this.operand(), { k: this.operand() }, [this.operand()]] }),
      () => ({
        $convert: {
          input: this.pick(['$c', '$n', '$s', '$t']),
          to: this.pick(['int', 'long', 'double', 'decimal', 'bool', 'objectId']),
          onError: 'bad',
          onNull: 'none',
        },
      }),
      () => ({ $toString: this.pick(['$n', '$t', '$s']) }),
      () => ({
        [this.pick(['$size', '$first', '$last', '$reverseArray', '$anyElementTrue', '$allElementsTrue'])]: [
          this.list(),
        ],
      }),
      () => ({ [this.pick(['$arrayElemAt', '$slice'])]: [this.list(), this.below(5) - 2] }),
      () => ({
        [this.pick(['$concatArrays', '$setDifference', '$setIsSubset', '$setEquals'])]: [this.list(), this.list()],
      }),
      () => ({ $size: { [this.pick(['$setUnion', '$setIntersection'])]: [this.list(), this.list()] } }),
      () =>
        this.pick<unknown>([
          { $in: [this.operand(), this.list()] },
          { $indexOfArray: [this.list(), this.operand()] },
          { $zip: { inputs: [this.list(), this.list()], useLongestLength: this.chance(50) } },
        ]),
      () =>
        this.pick<unknown>([
          { $map: { input: '$o', in: '$$this.x' } },
          { $filter: { input: '$l', cond: { $gt: ['$$this', 1] } } },
          { $reduce: { input: '$l', initialValue: 0, in: { $max: ['$$value', '$$this'] } } },
        ]),
      () =>
        this.pick<unknown>([
          { $mergeObjects: this.pick(['$o', [{ x: 1 }, { $first: '$o' }]]) },
          { $objectToArray: { $first: '$o' } },
          { $bsonSize: '$$ROOT' },
          { $getField: 'c' },
        ]),
      () => ({ [this.pick(['$toUpper', '$toLower', '$strLenCP', '$strLenBytes', '$binarySize'])]: this.text() }),
      () => ({
        [this.pick(['$concat', '$strcasecmp', '$split', '$indexOfCP', '$indexOfBytes'])]: [
          '$s',
          this.pick(['a', 'b', ' ']),
        ],
      }),
      () =>
        this.pick<unknown>([
          { $substrCP: ['$s', this.below(3), this.below(3)] },
          { $trim: { input: '$s', chars: this.maybe(50, () => 'ax') } },
          { $replaceAll: { input: '$s', find: 'b', replacement: '&' } },
        ]),
      () => ({
        [this.pick(['$regexMatch', '$regexFind', '$regexFindAll'])]: {
          input: '$s',
          regex: this.pick(['(a)(b)?', '^.', 'a$', 'b*', '[A-Z] ']),
        },
      }),
      () => ({
        [this.pick([
          '$year',
          '$month',
          '$dayOfMonth',
          '$hour',
          '$dayOfWeek',
          '$dayOfYear',
          '$week',
          '$isoWeek',
          '$isoWeekYear',
          '$dateToParts',
        ])]: this.dated({ date: '$t' }),
      }),
      () => ({
        [this.pick(['$dateAdd', '$dateSubtract'])]: this.dated({
          startDate: '$t',
          unit: this.pick(UNITS),
          amount: this.below(14),
        }),
      }),
      () => ({ $dateDiff: this.dated({ startDate: '$t', endDate: this.pick(DATES), unit: this.pick(UNITS) }) }),
      () => ({ $dateTrunc: this.dated({ date: '$t', unit: this.pick(UNITS), binSize: 1 + this.below(3) }) }),
      () =>
        this.pick<unknown>([
          { $dateToString: this.dated({ date: '$t', format: '%Y/%m/%d %H:%M:%S.%L %j %u %z' }) },
          { $subtract: ['$t', DATES[1]] },
          { $add: ['$t', 1500] },
        ]),
    );

  sort = (): Fields => ({
    ...Object.fromEntries(this.some(0, 1, () => [this.path(), this.pick([1, -1])])),
    ...this.maybe(30, () => ({ c: 1 })),
    _id: this.pick([1, -1]),
  });
  collation = () => this.maybe(8, () => ({ locale: 'en', strength: this.pick([1, 2, 3]) }));

  accumulator = (): Fields =>
    this.oneOf<Fields>(
      () => ({
        $sum: this.pick<unknown>([1, '$n', '$n', '$c', '$a', { $multiply: ['$n', 2] }, { $cond: ['$c', 1, 0] }]),
      }),
      () => ({ $avg: this.pick(['$n', '$a.x']) }),
      () => ({ [this.pick(['$min', '$max', '$first', '$last'])]: this.field() }),
      () => ({ [this.pick(['$min', '$max'])]: this.pick(['$n', '$s', '$t']) }),
      () =>
        this.pick<Fields>([
          { $push: this.field() },
          { $count: {} },
          { $firstN: { input: this.field(), n: 2 } },
          { $topN: { output: '$_id', sortBy: { n: -1, _id: 1 }, n: 2 } },
        ]),
    );

  windowFunction = (): Fields =>
    this.chance(20)
      ? this.pick<Fields>([{ $rank: {} }, { $shift: { output: '$n', by: -1 } }, { $locf: '$t' }])
      : {
          ...this.pick<Fields>([
            { $min: '$t' },
            { $max: '$s' },
            { $push: '$t' },
            { $last: '$t' },
            { $sum: '$_id' },
            { $avg: '$_id' },
          ]),
          window: {
            [this.pick(['documents', 'range'])]: this.pick([
              [-1, 1],
              ['unbounded', 'current'],
              [1, 2],
            ]),
          },
        };

  lastStages = (): Fields[] =>
    this.oneOf<Fields[]>(
      () => [{ $project: { r: this.expression(), q: this.maybe(40, this.expression) } }],
      () => [{ $project: { [this.pick(['r', 'a.z', 'o.z'])]: this.expression(), 'o.x': this.maybe(30, () => 1) } }],
      () => [{ $set: { [this.path()]: this.expression() } }],
      () => [{ $project: { [this.path()]: this.pick([0, 1]) } }],
      () => [
        {
          $group: {
            _id: this.pick<unknown>([null, this.field(), { k: '$c' }, '$s', { k: '$c', t: { $type: '$a' } }]),
            p: this.accumulator(),
            q: this.accumulator(),
          },
        },
      ],
      () => [{ $group: { _id: this.pick<unknown>([null, '$c', '$n']), p: this.accumulator() } }],
      () =>
        this.pick<Fields[]>([
          [{ $count: 'n' }],
          [{ $bucket: { groupBy: '$n', boundaries: [0, 2, 10], default: 'other' } }],
          [{ $bucketAuto: { groupBy: '$_id', buckets: 1 + this.below(5) } }],
        ]),
      () => [
        { $lookup: { from: 'c', localField: this.path(), foreignField: this.path(), as: 'r' } },
        { $project: { r: { $sortArray: { input: '$r._id', sortBy: 1 } } } },
      ],
      () => [
        {
          $setWindowFields: {
            partitionBy: this.maybe(50, () => '$s'),
            sortBy: { _id: 1 },
            output: { r: this.windowFunction() },
          },
        },
      ],
    );

  modifier = (): Fields =>
    this.oneOf<Fields>(
      () => ({ [this.pick(['$set', '$min', '$max', '$setOnInsert'])]: { [this.anyPath()]: this.value(1) } }),
      () => ({ $set: { z: this.scalar(), [this.pick(['m.k', 'e', 'l.5'])]: this.value(1) } }),
      () => ({ $unset: { [this.anyPath()]: '' } }),
      () => ({ [this.pick(['$inc', '$mul'])]: { [this.pick(['n', 'n', 'c', 'z'])]: this.number() } }),
      () => ({ $rename: { [this.pick(['a', 'c', 'b.x'])]: this.pick(['z', 'n', 'm.k']) } }),
      () => ({
        [this.pick(['$push', '$addToSet'])]: {
          [this.pick(['l', 'l', 'a'])]: this.chance(50) ? this.value(1) : { $each: this.some(0, 3, this.scalar) },
        },
      }),
      () => ({
        $push: {
          l: {
            $each: this.some(0, 2, this.scalar),
            $position: this.maybe(50, () => this.below(5) - 2),
            $slice: this.maybe(50, () => this.below(7) - 3),
          },
        },
      }),
      () => ({
        $pull: this.chance(60) ? { l: this.chance(50) ? this.scalar() : this.test(0) } : { o: { x: this.test(0) } },
      }),
      () =>
        this.pick<Fields>([
          { $pop: { l: this.pick([1, -1]) } },
          { $pullAll: { l: this.some(0, 3, this.scalar) } },
          { $bit: { z: { or: 5 } } },
        ]),
    );

  update = (): Case => {
    const multi = this.chance(50);
    const base = { kind: 'update' as const, filter: this.filter(1), multi, upsert: false };
    return this.oneOf<Case>(
      () => ({ ...base, update: { ...this.modifier(), ...this.maybe(40, this.modifier) } }),
      () => ({ ...base, update: this.modifier() }),
      () => ({
        ...base,
        update: this.modifier(),
        upsert: true,
        filter: { _id: this.below(24), ...this.maybe(60, () => ({ [this.path()]: this.scalar() })) },
      }),
      () => ({ ...base, update: [{ $set: { [this.path()]: this.expression() } }] }),
      () => ({ ...base, multi: false, update: { a: this.value(), z: 1 } }),
      () => ({
        ...base,
        filter: this.pick<Fields>([{ l: { $gt: this.number() } }, { l: { $elemMatch: this.test(0) } }]),
        update: { $set: { 'l.$': this.scalar() } },
      }),
      () => ({
        ...base,
        filter: { o: { $type: 'array' } },
        update: { $set: { 'o.$[e].y': this.scalar(), 'o.$[].z': 1 } },
        arrayFilters: [{ 'e.x': this.test(0) }],
      }),
    );
  };

  case = (): Case =>
    this.oneOf<Case>(
      this.find,
      this.find,
      this.aggregate,
      this.aggregate,
      this.aggregate,
      this.update,
      this.update,
      () =>
        this.chance(50)
          ? { kind: 'distinct', path: this.path(), filter: this.filter(0) }
          : { kind: 'delete', filter: this.filter(1), multi: this.chance(50) },
    );

  find = (): Case => ({
    kind: 'find',
    filter: this.chance(90) ? this.filter() : {},
    projection: this.maybe(30, () =>
      this.pick<Fields>([
        { [this.path()]: this.pick([0, 1]), _id: this.maybe(30, () => 0) },
        { l: { $slice: this.pick<unknown>([1, -2, [1, 2]]) } },
        { n: 1, o: { $elemMatch: { x: this.test(0) } } },
      ]),
    ),
    sort: this.sort(),
    skip: this.pick([0, 0, 0, 2]),
    limit: this.pick([0, 0, 1, 4]),
    collation: this.collation(),
  });

  aggregate = (): Case => {
    const unwind = {
      path: this.field(),
      preserveNullAndEmptyArrays: this.chance(50),
      includeArrayIndex: this.maybe(50, () => 'i'),
    };
    const middle = this.pick<Fields[]>([
      [],
      [],
      [],
      [],
      [{ $sort: this.sort() }, { $limit: 6 }],
      [{ $unwind: unwind }],
    ]);
    const last = this.lastStages();
    const match = this.maybe(50, () => [{ $match: this.filter(1) }]) ?? [];
    // These two need the order of their input, or an _id, to tell its documents apart.
    const isOrdered = ['$setWindowFields', '$bucketAuto'].some((name) => name in last[0]!);
    return {
      kind: 'aggregate',
      pipeline: [...match, ...(isOrdered ? [] : middle), ...last],
      collation: this.collation(),
    };
  };
}
