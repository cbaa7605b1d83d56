import { readFileSync } from 'node:fs';
import type { EmbeddedStore } from '../../apps/cli/src/embedded-store';
import type { Result } from '@trivium/prism-client';
import pg from 'pg';
import { startMongo, type TestMongo } from '../support/mongodb';
import { startTrivium, type Trivium } from '../support/trivium';
import type { Rows } from './measure';

/** What one run of a workload is given. All that it starts here is stopped after it. */
export class Stage {
  private readonly stops: (() => unknown)[] = [];

  constructor(
    readonly server: EmbeddedStore,
    /** 1, or 0.1 for a tenth of the data. */
    readonly scale: number,
  ) {}

  defer(stop: () => unknown): void {
    this.stops.unshift(stop);
  }

  /** A new gateway, with a PostgreSQL or MySQL source for each URL. */
  async trivium(sources: Record<string, string>, args: readonly string[] = []): Promise<Trivium> {
    const trivium = await startTrivium({ args });
    this.defer(() => trivium.stop());
    for (const [name, url] of Object.entries(sources))
      await trivium.client.sql(
        `CREATE SOURCE ${name} TYPE '${new URL(url).protocol.slice(0, -1)}' OPTIONS (url '${url}')`,
      );
    return trivium;
  }

  async mongo(): Promise<TestMongo> {
    const mongo = await startMongo();
    this.defer(() => mongo.stop());
    // The default engine of conda-forge's build groups five times slower.
    await mongo.client.db('admin').command({ setParameter: 1, internalQueryFrameworkControl: 'forceClassicEngine' });
    return mongo;
  }

  async pg(url: string): Promise<pg.Client> {
    const client = new pg.Client(url);
    await client.connect();
    this.defer(() => client.end());
    return client;
  }

  async close(): Promise<void> {
    for (const stop of this.stops.splice(0)) await Promise.resolve().then(stop).catch(console.error);
  }
}

export type Workload = (stage: Stage) => Promise<void>;

export function rowsIn(result: Result): Rows {
  if (result.kind === 'relational') return result.rows;
  if (result.kind === 'document') return result.documents.map((document) => [...document.values()]);
  throw new Error(`A result of the kind "${result.kind}" has no rows.`);
}

export const pgRows = async (client: pg.Client, query: pg.QueryConfig): Promise<Rows> =>
  (await client.query({ ...query, rowMode: 'array' })).rows;

/** The most memory that a process has ever had resident, as Linux reports it. */
export const peakMegabytes = (pid: number): number =>
  (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]) * 1024) / 1e6;

export function adapterPid({ pid }: Trivium, type: string): number {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ');
  return Number(children.find((child) => readFileSync(`/proc/${child}/cmdline`, 'utf8').includes(`adapter\0${type}`)));
}
