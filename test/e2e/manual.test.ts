import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { blocksOf, pages, ROOT, runExample, textOf, transcriptsOf } from '../support/manual';
import { CLI, startTrivium } from '../support/trivium';

// The programs in connecting.md and write-an-adapter.md are run by the tests of the clients and of the SDK.

const proseOf = (page) => textOf(page).replace(/^```.*?^```/gms, '');

const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

it.each(pages)('%s links only to what exists', (page) => {
  const targets = [
    ...proseOf(page)
      .replace(/`[^`\n]*`/g, '')
      .matchAll(/\]\((?!https?:)([^)\s]+)\)/g),
  ].map(([, target]) => target);
  const broken = targets.filter((target) => {
    const [path, anchor] = target.split('#');
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, file)) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  });
  expect(broken).toEqual([]);
});

describe('the examples', () => {
  let trivium;
  beforeAll(async () => void (trivium = await startTrivium({ args: ['--demo'] })));
  afterAll(() => trivium?.stop());

  const transcripts = pages.flatMap((page) => transcriptsOf(page).map((transcript) => ({ page, ...transcript })));

  it.each(transcripts)('$page: $command prints what the page shows', async ({ command, output }) => {
    expect(await runExample(command, CLI, trivium.port)).toBe(output);
  });

  const statements = pages.flatMap((page) =>
    blocksOf(page, 'sql')
      .flatMap((block) => block.split(/; *(?:--.*)?\n/))
      .filter((text) => text.trim() !== '')
      .map((text) => ({ page, text })),
  );
  // Servers of the reader's own: those that the manual adds as sources.
  const readersSources = statements.flatMap(({ text }) => /CREATE SOURCE (\w+)/.exec(text)?.[1] ?? []);
  const readersSourceIn = ({ text }) =>
    readersSources.find((name) => new RegExp(`\\b(?:(?:SOURCE|STORE) ${name}\\b|${name}\\.\\w)`).test(text));

  it.each(statements.filter((each) => !readersSourceIn(each)))('$page: $text runs', async ({ text }) => {
    const result = await trivium.client.execute(text);
    if (/^\s*(SELECT|EXPLAIN|SHOW|DESCRIBE)\b/.test(text)) expect(result.rows).not.toHaveLength(0);
  });

  it.each(statements.filter(readersSourceIn))("$page: $text lacks only the reader's server", async (statement) => {
    const error = await trivium.client.prepare(statement.text).then(
      () => undefined,
      (error) => error,
    );
    if (error === undefined) return;
    expect(error.code).toBe('UNKNOWN_NAMESPACE');
    expect(error.message).toContain(`"${readersSourceIn(statement)}"`);
  });

  it.each(pages)('%s shows what its MQL and Cypher print', (page) => {
    const unchecked = [...blocksOf(page, 'cypher'), ...blocksOf(page, 'js').filter((text) => /^db\./m.test(text))];
    expect(unchecked).toEqual([]);
  });
});
