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

  const scripts = pages
    .flatMap((page) => [
      ...blocksOf(page, 'sql')
        .flatMap((block) => block.split(/; *(?:--.*)?\n/))
        .map((text) => ({ page, language: 'sql', text })),
      ...blocksOf(page, 'cypher').map((text) => ({ page, language: 'cypher', text })),
      ...blocksOf(page, 'js')
        .filter((text) => /^db\./m.test(text))
        .map((text) => ({ page, language: 'mongo', text })),
    ])
    .filter(({ text }) => text.trim() !== '');
  const needsOnlyTheDemo = ({ language, text }) =>
    language !== 'sql' || /^\s*(SELECT|WITH|EXPLAIN)\b.*\b(shop|feedback|social|system)\./s.test(text);

  it.each(scripts.filter(needsOnlyTheDemo))('$page: $text runs', async ({ language, text }) => {
    expect(await trivium.client.execute(text, { language, namespace: 'shop' })).toHaveProperty('kind');
  });

  // These name servers and tables of the reader's own, so they are compiled and never run.
  it.each(scripts.filter((script) => !needsOnlyTheDemo(script)))('$page: $text is valid', async ({ text }) => {
    const outcome = await trivium.client.prepare(text).then(
      () => 'valid',
      ({ code }) => code,
    );
    expect(outcome).toMatch(/^(valid|UNKNOWN_NAMESPACE|UNKNOWN_ENTITY)$/);
  });

  const commands = pages.flatMap((page) =>
    blocksOf(page, 'sh').flatMap((block) => block.match(/^trivium query .*'$/gm) ?? []),
  );

  it.each(commands)('%s succeeds', async (command) => {
    expect(await runExample(command, CLI, trivium.port)).not.toBe('');
  });
});
