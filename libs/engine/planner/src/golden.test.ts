import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatCase, goldenFiles } from '../../../../test/support/optimiser/golden';
import { explain } from '../../../../test/support/optimiser/planning';
import { ruleNames } from './planner';

/** It cannot be turned off, so it shows by the column that it adds. */
const REQUIRED_RULE = 'call-function-per-arguments';

test('every rule has a golden file in which it fires', () => {
  const shown = goldenFiles.filter(({ cases }) => cases.some(({ fires }) => fires)).map(({ rule }) => rule);
  expect(shown.toSorted()).toEqual([...ruleNames, REQUIRED_RULE].toSorted());
  const files = readdirSync(new URL('rules', import.meta.url)).filter((name) => name.endsWith('.ts'));
  expect(shown).toEqual(expect.arrayContaining(files.map((name) => name.replace('.ts', ''))));
});

// `vitest -u` rewrites the plans. Review that diff like code.
test.each(goldenFiles)('$rule', async ({ path, rule, cases }) => {
  const written = [];
  for (const each of cases) {
    const plan = await explain(each.sql);
    const fired =
      rule === REQUIRED_RULE
        ? plan.includes('argument')
        : plan !== (await explain(each.sql, { disabledRules: [rule] }));
    expect.soft(fired, each.comment).toBe(each.fires);
    written.push(formatCase(each, plan));
  }
  await expect(written.join('\n')).toMatchFileSnapshot(path);
});
