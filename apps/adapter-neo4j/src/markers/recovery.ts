import type { Outcome, Recovery } from '@trivium/contracts';
import { hasCode, TriviumError } from '@trivium/errors';
import type { Runner, Server } from '../server';

/** Every name of the adapter's own starts with this, and no statement may mention it. */
export const RESERVED_PREFIX = '__trivium';

export function checkName(name: string): void {
  if (!name.startsWith(RESERVED_PREFIX)) return;
  throw new TriviumError('PERMISSION_DENIED', `Names that start with ${RESERVED_PREFIX} are reserved.`);
}

/** A marker is a node without relationships. Its properties are named so that no user's pattern can ask for them. */
export const MARKER = `${RESERVED_PREFIX}_marker_v1`;
const ID = `${RESERVED_PREFIX}_id`;
const OUTCOME = `${RESERVED_PREFIX}_outcome`;

/** Neo4j cannot prepare, so it joins a commit as the last resource, and a marker tells recovery what became of it. */
export class Neo4jRecovery implements Recovery {
  constructor(private readonly server: Server) {}

  async listPrepared(): Promise<readonly string[]> {
    return [];
  }

  async finishPrepared(): Promise<void> {
    // Nothing is ever prepared here.
  }

  /** Writes the 'committed' marker in the runner's transaction, which recovery can then find by its metadata. */
  async mark(runner: Runner, id: string): Promise<void> {
    await this.ensureUniqueIds();
    await runner.run(`CALL tx.setMetaData({${ID}: $id})`, { id });
    await runner.run(`CREATE (:${MARKER} {${ID}: $id, ${OUTCOME}: 'committed'})`, { id }).catch((error: unknown) => {
      if (!hasCode(error, 'DUPLICATE_KEY')) throw error;
      throw new TriviumError('TRANSACTION_FAILED', 'Recovery took the commit for abandoned, and rolled it back.');
    });
  }

  async settleMarker(id: string): Promise<Outcome> {
    await this.ensureUniqueIds();
    await this.server.write((runner) =>
      runner.run(
        `SHOW TRANSACTIONS YIELD transactionId AS orphan, metaData WHERE metaData.${ID} = $id
         TERMINATE TRANSACTIONS orphan YIELD message RETURN message`,
        { id },
      ),
    );
    // Under the constraint, MERGE waits for a commit that was too far along to be ended.
    const merge = `MERGE (m:${MARKER} {${ID}: $id}) ON CREATE SET m.${OUTCOME} = 'aborted' RETURN m.${OUTCOME}`;
    const rows = await this.server.write((runner) => runner.query(merge, { id }));
    return rows[0]?.[0] === 'committed' ? 'committed' : 'aborted';
  }

  async forgetMarkers(ids: readonly string[]): Promise<void> {
    await this.server.write((runner) => runner.run(`MATCH (m:${MARKER}) WHERE m.${ID} IN $ids DELETE m`, { ids }));
  }

  /** Asked each time, as the protocol is unsafe without it and a restored database may lack it. */
  private async ensureUniqueIds(): Promise<void> {
    const create = `CREATE CONSTRAINT ${MARKER} IF NOT EXISTS FOR (m:${MARKER}) REQUIRE m.${ID} IS UNIQUE`;
    await this.server
      .write((runner) => runner.run(create))
      .catch((error: unknown) => {
        // Two that create it at once collide; the second try finds it.
        if (!hasCode(error, 'ALREADY_EXISTS', 'TRANSACTION_CONFLICT')) throw error;
        return this.server.write((runner) => runner.run(create));
      });
  }
}
