import { BSONRegExp } from '@trivium/values';
import { DATES, DECIMALS, type Fields, ValueGenerator } from './values';

const PATTERNS = [['^a'], ['b$'], ['a$'], ['^A', 'i'], ['^ab?'], ['.c'], ['^x+y'], ['a | b', 'x']].map(
  ([pattern, options]) => new BSONRegExp(pattern!, options),
);
const UNITS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute'];
const ZONES = [undefined, 'America/New_York', '+05:30', 'Europe/Oslo'];

/** Filters and aggregation expressions over those documents. */
export class ExpressionGenerator extends ValueGenerator {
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
}
