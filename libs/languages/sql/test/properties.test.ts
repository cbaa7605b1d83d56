import { outerColumns, outputColumns, walk } from '@trivium/algebra';
import { errorCodes, TriviumError } from '@trivium/errors';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileSql, examineSql } from '../src';
import { parseSql } from '../src/parser/parser';
import { printQuery } from '../src/printer/query-printer';
import { context } from './context';
import { mutatedStatement, statement } from './statements';

const runs = { seed: Number(process.env.TRIVIUM_SEED ?? 1), numRuns: Number(process.env.TRIVIUM_RUNS ?? 1500) };

const treeOf = (text: string) =>
  JSON.parse(JSON.stringify(parseSql(text, 200), (key, value) => (key === 'span' ? undefined : value)));

// A view is stored as its printed query.
test('a printed query parses to the same tree', () => {
  fc.assert(
    fc.property(statement, (text) => {
      const tree = parseSql(text, 200).statement;
      fc.pre(tree.kind === 'query');
      expect(treeOf(printQuery(tree))).toEqual(treeOf(text));
    }),
    runs,
  );
});

async function compilesOrPoints(text: string): Promise<void> {
  const outcome = await compileSql(text, context).catch((error) => error);
  if (outcome instanceof Error) {
    if (!(outcome instanceof TriviumError) || errorCodes[outcome.code].fault === 'internal') throw outcome;
    const { start = NaN, end = NaN } = outcome.context.span ?? {};
    expect(start >= 0 && start <= end && end <= text.length, outcome.message).toBe(true);
  } else if (outcome.action.kind === 'query') {
    expect([...outerColumns(outcome.action.plan)]).toEqual([]);
    walk(outcome.action.plan, {
      plan(plan) {
        const ids = outputColumns(plan).map(({ id }) => id);
        expect(new Set(ids).size).toBe(ids.length);
      },
    });
  }
}

test.for(Object.entries({ generated: statement, mutated: mutatedStatement }))(
  'a %s statement gives a sound plan, or an error with a place',
  ([, texts]) => fc.assert(fc.asyncProperty(texts, compilesOrPoints), runs),
);

test('any cursor in any text can be examined', () =>
  fc.assert(
    fc.asyncProperty(mutatedStatement, fc.nat(), fc.boolean(), async (text, offset, isCut) => {
      const cursor = offset % (text.length + 1);
      const { span = { start: cursor, end: cursor } } =
        (await examineSql(isCut ? text.slice(0, cursor) : text, cursor, context)) ?? {};
      expect(span.start <= cursor && cursor <= span.end).toBe(true);
    }),
    { ...runs, numRuns: runs.numRuns / 3 },
  ));
