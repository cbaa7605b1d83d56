import { type CompileContext, defaultLimits } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileMql } from './compile';

/** Compiling needs no schema: names are resolved when the program runs. */
const compile = (text: string) => compileMql(text, { namespace: 'n', limits: defaultLimits } as CompileContext);

const WORDS =
  `db . c find aggregate insertOne updateOne bulkWrite createIndex sort explain use getCollection ( ) [ ] { } , : ; ? - * / 1 1.5 1e999
  0x1n 'a' "$a" /a/i /a/y $set $project $date $binary $oid new Date ObjectId BinData Timestamp NumberDecimal null function \` \\ #`.split(
    /\s+/,
  );

test('any text compiles, or fails with an error that has a place', async () => {
  const words = fc.array(fc.constantFrom(...WORDS), { maxLength: 10 }).map((each) => each.join(' '));
  const frame = fc.constantFrom(
    '@',
    'db.c.find(@)',
    'db.c.find({a: @})',
    'db.c.aggregate([{@}])',
    'db.c.updateOne({}, {$set: {a: Date(@)}})',
  );
  await fc.assert(
    fc.asyncProperty(frame, words, async (outer, inner) => {
      await compile(outer.replace('@', () => inner)).catch((error) => {
        expect(error).toBeInstanceOf(TriviumError);
        expect(error.context.span).toBeDefined();
      });
    }),
    { seed: 1, numRuns: 3000 },
  );
});

test.for([
  ['db.c.find()', undefined],
  ['db.c.find({}, {a: 1, "b.c": 1, _id: 0})', ['a', 'b']],
  ['db.c.find({}, {a: 0})', undefined],
  ['db.c.countDocuments()', ['count']],
  [
    'db.c.aggregate([{$group: {_id: "$a", n: {$sum: 1}}}, {$set: {m: 1}}, {$unset: "_id"}, {$sort: {n: 1}}])',
    ['n', 'm'],
  ],
  ['db.c.aggregate([{$project: {a: 1}}, {$replaceWith: "$a"}])', undefined],
] as const)('the fields of %s are %j', async ([text, fields]) => {
  expect((await compile(text)).action).toMatchObject({ program: { shape: { fields } } });
});
