// Flags, variables, exports, routes, metrics, error codes and wire messages may only grow.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { runProgram } from '../../support/clients';
import { ROOT } from '../../support/manual';
import { BUILD_MILLIS, buildOf, RELEASES } from './releases';
import { surfaceOf } from './surface';

describe.each(RELEASES)('the surface of %s', (release) => {
  const list = join(import.meta.dirname, 'surface', `${release}.txt`);
  let build: string;
  beforeAll(async () => void (build = await buildOf(release)), BUILD_MILLIS);

  test('is what its list says', async () => {
    await expect(`${(await surfaceOf(build)).join('\n')}\n`).toMatchFileSnapshot(list);
  });

  test('is all still there', async () => {
    const today = new Set(await surfaceOf(ROOT));
    const released = readFileSync(list, 'utf8').trim().split('\n');
    expect(released.filter((line) => !today.has(line))).toEqual([]);
  });

  test('has no message or method changed on the wire', async () => {
    const buf = join(ROOT, 'node_modules/.bin/buf');
    expect(await runProgram(buf, ['breaking', '--against', build], { cwd: ROOT })).toBe('');
  });
});
