import { ExpressionGenerator } from './expressions';
import type { Fields } from './values';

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

export class StatementGenerator extends ExpressionGenerator {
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
