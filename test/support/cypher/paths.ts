import type { PrismClient } from '@trivium/prism-client';
import { expect } from 'vitest';
import { Choices } from '../differential/choices';
import { resultLines } from './scripts';

const QUERIES_PER_GRAPH = 60;

/** Small, with cycles, loops and parallel relationships, so that every trail can be listed. */
function graphText(random: Choices): string {
  const nodes = random.some(
    6,
    6,
    (id) => `(n${id}:${random.pick(['A', 'A', 'B'])} {id: ${id}, n: ${random.below(3)}})`,
  );
  const hop = () =>
    `(n${random.below(6)})-[:${random.pick(['T', 'T', 'U'])} {w: ${random.below(3)}}]->(n${random.below(6)})`;
  return `CREATE ${[...nodes, ...random.some(8, 8, hop)].join(', ')}`;
}

function queryText(random: Choices): string {
  const node = (name: string) =>
    `(${name}${random.pick(['', '', ':A', ` {id: ${random.below(6)}}`, ` WHERE ${name}.n > 0`])})`;
  const hop = (name: string) => {
    const inside = `[${name}${random.pick(['', '', ':T', ` WHERE ${name}.w < 2`])}]`;
    return random.pick([`-${inside}->`, `<-${inside}-`, `-${inside}-`]);
  };
  const quantifier = () => random.pick(['+', '*', '{1,3}', '{2,}', '{,2}', '{2}']);
  const leg = (at: number) =>
    random.pick([
      () => `${hop(`r${at}`)}${quantifier()}`,
      () =>
        ` (${node(`x${at}`)}${hop(`r${at}`)}(y${at})${random.pick(['', ` WHERE x${at}.n <= y${at}.n`])})${quantifier()} `,
      () => ` ((x${at})${hop(`r${at}`)}${node(`y${at}`)}-->())${quantifier()} `,
    ])();
  const rest = random.pick([() => '', () => `${node('m')}${hop('s')}`, () => `${node('m')}${leg(1)}`])();
  const path = `${node('a')}${leg(0)}${rest}${random.oneIn(8) ? '(a)' : node('b')}`;
  const ends = path.endsWith('(a)') ? 'a.id' : 'a.id, b.id';
  const selector = random.pick(['', '', 'ANY SHORTEST', 'SHORTEST 3', 'ALL SHORTEST', 'SHORTEST 2 GROUPS']);
  // Which of equally long paths a count keeps is left open.
  const details = /^(ANY|SHORTEST 3)/.test(selector) ? '' : ', [n IN nodes(p) | n.id], [r IN r0 | r.w]';
  return `MATCH p = ${selector} ${path} ${random.pick(['', '', 'WHERE length(p) <> 2'])} RETURN ${ends}, length(p)${details}`;
}

/** Runs generated quantified path patterns, with and without selectors, and expects the oracle's rows. */
export async function compareOnPaths(oracle: PrismClient, subject: PrismClient, queries: number): Promise<void> {
  const firstSeed = Number(process.env.TRIVIUM_PATTERN_SEED ?? 1);
  let withRows = 0;
  for (let seed = firstSeed; seed < firstSeed + queries / QUERIES_PER_GRAPH; seed++) {
    const random = Choices.random(seed);
    const graph = graphText(random);
    for (const client of [oracle, subject])
      for (const text of ['MATCH (n) DETACH DELETE n', graph]) await client.cypher(text);
    for (let count = 0; count < QUERIES_PER_GRAPH; count++) {
      const text = queryText(random);
      const [expected, actual] = await Promise.all(
        [oracle, subject].map(async (client) => resultLines(await client.cypher(text), text)),
      );
      expect.soft(actual, `TRIVIUM_PATTERN_SEED=${seed}: ${text}`).toEqual(expected);
      withRows += Number(expected!.length > 0);
    }
  }
  expect(withRows).toBeGreaterThan(queries / 3);
}
