import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { AstBuilder, compile, GherkinClassicTokenMatcher, Parser } from '@cucumber/gherkin';
import { IdGenerator } from '@cucumber/messages';
import { corpusPath } from '../corpora';

export interface Step {
  readonly text: string;
  readonly query?: string;
  readonly table: string[][];
}

export interface Scenario {
  /** Such as `Match1 [7] #3`: the feature, the scenario's number and the row of its examples. */
  readonly id: string;
  readonly steps: readonly Step[];
}

export const namedGraph = (name: string): string =>
  readFileSync(corpusPath('opencypher-tck', 'graphs', name, `${name}.cypher`), 'utf8');

/** Every scenario, with outlines expanded, except those that declare a procedure. */
export function readScenarios(): Scenario[] {
  const root = corpusPath('opencypher-tck', 'features');
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.feature'));
  const newId = IdGenerator.incrementing();
  const parser = new Parser(new AstBuilder(newId), new GherkinClassicTokenMatcher());
  return files.sort().flatMap((file) => {
    const rows = new Map<string, number>();
    return compile(parser.parse(readFileSync(join(root, file), 'utf8')), file, newId)
      .map(({ name, astNodeIds, steps }) => {
        const title = `${basename(file, '.feature')} ${/^\[\d+\]/.exec(name)?.[0] ?? name}`;
        rows.set(title, (rows.get(title) ?? 0) + 1);
        return {
          id: astNodeIds.length > 1 ? `${title} #${rows.get(title)}` : title,
          steps: steps.map(({ text, argument }) => ({
            text,
            query: argument?.docString?.content,
            table: argument?.dataTable?.rows.map(({ cells }) => cells.map(({ value }) => value)) ?? [],
          })),
        };
      })
      .filter(({ steps }) => !steps.some(({ text }) => text.startsWith('there exists a procedure')));
  });
}
