import {
  type EntityDescription,
  type EntitySummary,
  type Fragment,
  type NamespaceRef,
  type Scan,
  SCAN_ONLY,
} from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SourceDescription } from '@trivium/contracts';
import { notSupported, required } from '@trivium/errors';
import { type Batches, inBatches, type Row } from '@trivium/values';
import { SYSTEM } from '../access/rights';
import { Connection } from '../connection';
import type { Services } from '../services';
import { systemTables } from './tables';

export const systemNamespace: NamespaceRef = { name: SYSTEM, source: SYSTEM, container: SYSTEM, model: 'relational' };

function scanOf(fragment: Fragment): Scan {
  if (fragment.kind === 'relational' && fragment.root.kind === 'scan') return fragment.root;
  throw notSupported(`Anything but reading "${SYSTEM}"`);
}

/** The gateway's own state as a source, so that every language can query it. */
export class SystemSource implements Backend {
  constructor(private readonly services: Services) {}

  async describe(): Promise<SourceDescription> {
    return { capabilities: SCAN_ONLY, containers: [{ name: SYSTEM, model: 'relational', isDefault: true }] };
  }

  async listEntities(): Promise<readonly EntitySummary[]> {
    return [...systemTables.keys()].map((name) => ({ name, kind: 'table' }));
  }

  async describeEntity(_container: string, name: string): Promise<EntityDescription | undefined> {
    const table = systemTables.get(name);
    const fields = Object.entries(table?.columns ?? {}).map(([column, type]) => ({ name: column, type }));
    return table && { name, kind: 'table', fields, foreignKeys: [], indexes: [], estimatedRows: 100 };
  }

  execute({ fragment }: FragmentRequest, options?: CallOptions): Batches {
    const { entity, columns } = scanOf(fragment);
    const table = required(systemTables.get(entity.name), 'system table');
    const positions = columns.map(({ field }) => Object.keys(table.columns).indexOf(field.name));
    const viewer = new Connection(this.services, required(options?.user, 'user'));
    async function* rows(): AsyncGenerator<Row> {
      for await (const row of table.rows(viewer)) yield positions.map((position) => row[position] ?? null);
    }
    return inBatches(
      columns.map(({ type }) => type),
      rows(),
    );
  }

  async explain({ fragment }: FragmentRequest): Promise<string> {
    return `scan ${scanOf(fragment).entity.name}`;
  }

  async close(): Promise<void> {}
}
