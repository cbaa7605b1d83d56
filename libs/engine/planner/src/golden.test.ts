import { expect, test } from 'vitest';
import { formatCase, goldenFiles } from '../../../../test/support/optimiser/golden';
import { explain } from '../../../../test/support/optimiser/planning';
import { ruleNames } from './planner';

test('every rule has a golden file in which it fires', () => {
  const shown = goldenFiles.filter(({ cases }) => cases.some(({ fires }) => fires)).map(({ rule }) => rule);
  expect(shown.toSorted()).toEqual(ruleNames.toSorted());
});

// `vitest -u` rewrites the plans. Review that diff like code.
test.each(goldenFiles)('$rule', async ({ path, rule, cases }) => {
  const written = [];
  for (const each of cases) {
    const [plan, without] = [await explain(each.sql), await explain(each.sql, { disabledRules: [rule] })];
    expect.soft(plan !== without, each.comment).toBe(each.fires);
    written.push(formatCase(each, plan));
  }
  await expect(written.join('\n')).toMatchFileSnapshot(path);
});
