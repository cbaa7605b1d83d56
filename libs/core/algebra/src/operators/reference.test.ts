import { expect, test } from 'vitest';
import type { Operator } from './operator';
import { operatorTable } from './table';

const headings: Record<Operator['category'], string> = {
  COMPARISON: 'Comparisons',
  LOGICAL: 'Logic',
  CONDITIONAL: 'Conditionals and conversion',
  NUMERIC: 'Numbers',
  STRING: 'Text',
  TIMEDATE: 'Dates, times and intervals',
  COLLECTION: 'Arrays, rows and documents',
  JSON: 'JSON',
  MULTIMEDIA: 'Multimedia',
  AGGREGATE: 'Aggregates',
  WINDOW: 'Window functions',
};

const introduction = `# SQL operators and functions

<!-- Generated from the operator table. To update: npx vitest run libs/core/algebra/src/operators --update -->

Each of these means the same at every source and in the gateway; [operators.md](operators.md) has the rules for types. A NULL argument gives NULL, unless the description says otherwise, and aggregates skip NULLs.
`;

const cell = (text: string) => text.replace(/[|*_\\]/g, '\\$&');

function rowOf({ syntax, description, aliases = [], params }: Operator): string {
  const [words] = params.filter((param) => typeof param !== 'string' && param.includes('day'));
  const notes = [
    description,
    typeof words === 'object' && `Units: ${words.join(', ')}.`,
    aliases.length > 0 && `Also ${aliases.join(', ').toUpperCase()}.`,
  ];
  return `| \`${syntax.replaceAll('|', '\\|')}\` | ${cell(notes.filter(Boolean).join(' '))} |`;
}

test('docs/functions.md is current', async () => {
  const sections = Object.entries(headings).map(([category, heading]) => {
    const rows = [...operatorTable.values()]
      .filter((operator) => operator.category === category && !operator.internal)
      .map(rowOf);
    return [`## ${heading}`, '', '| Form | Meaning |', '| --- | --- |', ...rows, ''].join('\n');
  });
  await expect([introduction, ...sections].join('\n')).toMatchFileSnapshot('../../../../../docs/functions.md');
});
