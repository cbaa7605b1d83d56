import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { shellText } from '@trivium/documents';
import type { PrismClient } from '@trivium/prism-client';
import { expect } from 'vitest';
import type { Trivium } from './trivium';

/**
 * The scripts in test/e2e/mql. Blank lines separate cases: a statement, then `----` and its outcome. Without that it
 * must only succeed. A read runs with pushdown on and off. A statement is MQL unless it starts in upper case, and may
 * follow lines of `# a comment` or `with {"name": "arguments"}`.
 *
 * UPDATE_GOLDEN=1 rewrites the outcomes. Review that diff like code.
 */
const folder = new URL('../e2e/mql/', import.meta.url);

export const mqlScripts = readdirSync(folder);

async function outcomeOf(client: PrismClient, text: string, parameters: never): Promise<string> {
  try {
    const result = await client.execute(text, { language: /^[A-Z]{2}/.test(text) ? 'sql' : 'mongo', parameters });
    if (result.kind === 'count') return `count ${result.count}`;
    const items = result.kind === 'relational' ? result.rows : result.kind === 'document' ? result.documents : [];
    return (
      items
        .map(shellText)
        .join('\n')
        .replace(/NumberLong\("(\d+)"\)/g, '$1L') || '(nothing)'
    );
  } catch (error) {
    return `! ${(error as Error).message}`;
  }
}

/** A failure is worded by whichever engine met it. */
const gist = (outcome: string) => outcome.replace(/^(! \w+).*/s, '$1');

/** @param isRecorded whether this is the store that the outcomes were recorded on; on another, errors need only their codes */
export async function runMqlScript(
  trivium: Trivium,
  file: string,
  namespace: string,
  isRecorded: boolean,
): Promise<void> {
  const [on, off] = [await trivium.connect({ namespace }), await trivium.connect({ namespace })];
  await off.sql("SET pushdown = 'off'");
  const script = readFileSync(new URL(file, folder), 'utf8');
  const cases = [];
  for (const written of script.trim().split('\n\n')) {
    const [input = '', expected] = written.split('\n----\n');
    const text = input.replace(/^((#|with ).*\n)*/, '');
    const parameters = (JSON.parse(/^with (.*)/m.exec(input)?.[1] ?? 'null') ?? undefined) as never;
    let outcome = await outcomeOf(on, text, parameters);
    if (
      /^SELECT|^[^;]*\.(find|findOne|aggregate|distinct|count\w*)\(/.test(text) &&
      !/\$out|\$merge:|explain/.test(text)
    ) {
      const unpushed = await outcomeOf(off, text, parameters);
      if (gist(unpushed) !== gist(outcome)) outcome = `${outcome}\n! With pushdown off:\n${unpushed}`;
    }
    if (!isRecorded && expected && gist(expected) === gist(outcome)) outcome = expected;
    cases.push(expected === undefined && !outcome.startsWith('!') ? input : `${input}\n----\n${outcome}`);
  }
  const actual = `${cases.join('\n\n')}\n`;
  if (process.env.UPDATE_GOLDEN && isRecorded) writeFileSync(new URL(file, folder), actual);
  else expect(actual).toBe(script);
}
