import type { SourceOptions } from '@trivium/algebra';
import type { Backend } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { Adapter } from './adapter';

export interface Lease {
  readonly backend: Backend;
  release(): Promise<void>;
}

/** Gateways and DAS registrations that name the same source share one Backend, and so one pool of connections. */
export class OpenSources {
  private readonly sources = new Map<string, { readonly backend: Promise<Backend>; leases: number }>();

  constructor(readonly adapter: Adapter) {}

  /** An empty type stands for whichever the adapter serves. */
  async lease(id: string, type: string, options: SourceOptions): Promise<Lease> {
    if (type !== '' && type !== this.adapter.type) {
      const message = `This adapter serves sources of type '${this.adapter.type}', not '${type}'.`;
      throw new TriviumError('INVALID_CONFIGURATION', message);
    }
    const key = JSON.stringify([id, Object.entries(options).sort()]);
    const source = this.sources.get(key) ?? { backend: this.adapter.open(options), leases: 0 };
    this.sources.set(key, source);
    source.leases++;
    const leave = (): boolean => --source.leases === 0 && this.sources.delete(key);
    try {
      const backend = await source.backend;
      // Nobody is left to tell if closing fails.
      return { backend, release: async () => (leave() ? backend.close().catch(() => undefined) : undefined) };
    } catch (error) {
      leave();
      throw error;
    }
  }
}
