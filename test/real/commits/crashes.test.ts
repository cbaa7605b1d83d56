import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Bank, isMysql, openBank, type Peer, victims } from './bank';
import type { Moment } from './tap';

/** `npm run test:crashes` tries every victim at every step, and many more random moments. */
const RANDOM_CRASHES = Number(process.env.TRIVIUM_TEST_CRASHES ?? 3);
const isThorough = RANDOM_CRASHES > 3;

interface Step {
  readonly name: string;
  readonly tap: keyof Bank['taps'];
  readonly message: RegExp;
  readonly moment: Moment;
  /** Whether the transfer stands if every process dies here. */
  readonly stands: boolean;
}

const step = (name: string, tap: Step['tap'], message: RegExp, moment: Moment, stands: boolean): Step => ({
  name,
  tap,
  message,
  moment,
  stands,
});

/** Bolt's COMMIT is a structure without fields, tagged 0x12. The one that decides follows the marker. */
const commitMessage = {
  mongodb: /commitTransaction/,
  neo4j: new RegExp(`committed[^]*${String.fromCharCode(2, 0xb0, 0x12)}`),
};

/** The steps at the catalog are those of any commit between sources that can prepare. */
const xaSteps: Step[] = [
  step('preparing', 'theirs', /XA PREPARE/, 'after', false),
  step('preparing', 'theirs', /XA PREPARE/, 'late', false),
  step('deciding', 'catalog', /set "outcome"/, 'after', true),
  step('finishing', 'theirs', /XA COMMIT/, 'before', true),
];

function stepsOf(peer: Peer): Step[] {
  if (isMysql(peer)) return xaSteps;
  const [tap, decision] =
    peer === 'postgres' ? (['catalog', /set "outcome"/] as const) : (['theirs', commitMessage[peer]] as const);
  return [
    step('logging the commit', 'catalog', /insert into "trivium_catalog"."commits"/, 'after', false),
    step('preparing', 'ours', /PREPARE TRANSACTION/, 'after', false),
    step('preparing', 'ours', /PREPARE TRANSACTION/, 'late', false),
    ...(peer === 'postgres' ? [] : [step('writing the marker', 'theirs', /committed/, 'late', false)]),
    step('deciding', tap, decision, 'before', false),
    step('deciding', tap, decision, 'after', true),
    step('deciding', tap, decision, 'late', false),
    step('finishing', 'ours', /COMMIT PREPARED/, 'before', true),
    step('cleaning up', 'catalog', /delete from "trivium_catalog"."commits"/, 'before', true),
  ];
}

const peers: Peer[] = ['postgres', 'MySQL', 'mongodb', 'neo4j', ...(isThorough ? (['MariaDB'] as const) : [])];

describe.each(peers)('transfers between PostgreSQL and %s', (peer) => {
  let bank: Bank;
  beforeAll(async () => void (bank = await openBank(peer)));
  afterAll(() => bank.close());

  const cases = stepsOf(peer).flatMap((each, index) =>
    victims
      // A gateway that lives on waits for its own message to the catalog.
      .filter((victim) => !(victim === 'adapters' && each.tap === 'catalog' && each.moment === 'late'))
      // Nothing arrives late at a server that has died.
      .filter((victim) => !(victim === 'everything' && each.moment === 'late'))
      .filter((_, position, all) => isThorough || position === (index + peer.length) % all.length)
      .map((victim) => ({ ...each, victim })),
  );

  test.each(cases)('survive the death of $victim: $name, $moment', async ({ tap, message, moment, stands, victim }) => {
    const { transfer, commit } = await bank.begin();
    const caught = bank.taps[tap].catch(message, moment);
    const told = commit();
    const { release } = await caught;
    const restart = await bank.kill(victim);
    if (moment !== 'late') await release();
    await restart();
    if (moment === 'late') {
      await bank.audit();
      await release();
    }
    await told;
    const standing = await bank.audit();
    if (victim === 'trivium' || victim === 'everything') expect(standing.includes(transfer)).toBe(stands);
  });

  test(`survive ${RANDOM_CRASHES} deaths at random moments`, { timeout: 60_000 * RANDOM_CRASHES }, async () => {
    const crashes = fc.sample(fc.tuple(fc.constantFrom(...victims), fc.nat(60)), {
      seed: 7,
      numRuns: RANDOM_CRASHES,
      unbiased: true,
    });
    for (const [victim, millis] of crashes) {
      let isRunning = true;
      const before = bank.acknowledged.length;
      const tellers = Array.from({ length: 4 }, async () => {
        while (isRunning)
          await bank.begin().then(
            ({ commit }) => commit(),
            () => sleep(20),
          );
      });
      await expect.poll(() => bank.acknowledged.length, { timeout: 30_000, interval: 5 }).toBeGreaterThan(before + 4);
      await sleep(millis);
      isRunning = false;
      const restart = await bank.kill(victim);
      await restart();
      await Promise.all(tellers);
      await bank.audit();
    }
  });
});
