import { expect } from 'vitest';
import { plain, sorted, type Trivium } from './trivium';

/** Runs statements with pushdown on and off. One that starts with `mongo:` or `cypher:` is in that language. */
export async function bothWays(trivium: Pick<Trivium, 'connect'>, namespace: string) {
  const [pushed, unpushed] = [await trivium.connect({ namespace }), await trivium.connect({ namespace })];
  await unpushed.sql("SET pushdown = 'off'");
  const runner = (client) => async (statement: string, parameters?: unknown[]) => {
    const [, language = 'sql', text = statement] = /^(mongo|cypher): (.*)$/s.exec(statement) ?? [];
    return plain(await client.execute(text, { language, parameters }));
  };
  const [on, off] = [runner(pushed), runner(unpushed)];
  return {
    on,
    off,
    /** The rows, which must not depend on pushdown. They are sorted unless the statement sorts them. */
    async same(statement: string, parameters?: unknown[]) {
      const inOrder = /ORDER BY|\bsort\b/.test(statement) ? (rows) => rows : sorted;
      const rows = inOrder(await on(statement, parameters));
      expect(inOrder(await off(statement, parameters)), `With pushdown off: ${statement}`).toEqual(rows);
      return rows;
    },
  };
}
