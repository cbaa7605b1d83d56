import { defaultLimits } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileCypher } from './compile';

const statements = [
  'MATCH p = ( a : A | B { k : 1 } ) - [ r : T * 1 .. 2 ] -> ( b ) WHERE all ( x IN r WHERE x . k > $k ) RETURN a , count ( DISTINCT b ) AS n ORDER BY n LIMIT 1',
  'UNWIND [ 1 , 2 ] AS x MERGE ( a : A { k : x } ) ON CREATE SET a += { l : [ y IN range ( 1 , x ) | y ] } WITH * CALL ( a ) { MATCH ( a ) -- ( b ) DETACH DELETE b } RETURN a { . * }',
  'MATCH ( a ) , ( b ) OPTIONAL MATCH p = shortestPath ( ( a ) - [ * ] - ( b ) ) WITH a , CASE WHEN EXISTS { ( a ) --> ( ) } THEN length ( p ) END AS l FOREACH ( i IN [ l ] | CREATE ( a ) - [ : T ] -> ( ) )',
  'CALL db . labels ( ) YIELD label RETURN reduce ( s = "" , c IN [ ( a ) --> ( b ) | b . k ] | s + c ) [ 1 .. ] IS :: STRING AS x UNION RETURN - 1 AS x',
  'CREATE CONSTRAINT c IF NOT EXISTS FOR ( n : A ) REQUIRE ( n . a , n . b ) IS UNIQUE',
].map((text) => text.split(' '));

const namespace = { name: 'g', source: 'store', container: 'g', model: 'graph' };
const schemas = {
  namespace: async () => namespace,
  capabilities: async () => ({ graphs: 'stored' }),
  isRestricted: () => false,
};
const compile = (words: readonly string[]) =>
  compileCypher(words.join(' '), { schemas, namespace: 'g', limits: defaultLimits } as never);

test('a damaged statement compiles, or is refused as the user’s fault', async () => {
  for (const words of statements) await compile(words);
  const edit = fc.tuple(fc.nat(80), fc.nat(2), fc.array(fc.constantFrom(...statements.flat()), { maxLength: 2 }));
  const holds = fc.asyncProperty(
    fc.constantFrom(...statements),
    fc.array(edit, { minLength: 1, maxLength: 2 }),
    async (words, edits) => {
      const damaged = edits.reduce(
        (text, [at, removed, added]) => text.toSpliced(at % text.length, removed, ...added),
        words,
      );
      await compile(damaged).catch((error) =>
        expect(error instanceof TriviumError && error.code !== 'INTERNAL', error.stack).toBe(true),
      );
    },
  );
  await fc.assert(holds, { seed: 6, numRuns: 1500 });
});
