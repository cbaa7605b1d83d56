import type { Model, SourceOptions } from '@trivium/algebra';
import { readOptions } from '@trivium/adapter-sdk';
import { poolOptions } from '@trivium/sql-source';
import { z } from 'zod';
import { parseUrl } from './driver/connection-url';
import type { PoolSettings } from './driver/pool';

export interface PostgresOptions {
  readonly pool: PoolSettings;
  /** The default schema, if it is not the first on the role's search path. */
  readonly schema: string | undefined;
  /** What the default schema holds. */
  readonly model: Model;
}

const shape = {
  url: z.string().regex(/^postgres(ql)?:\/\//, 'must start with postgres://'),
  schema: z.string().optional(),
  model: z.enum(['relational', 'document', 'graph']).default('relational'),
  ...poolOptions,
};

export function parseOptions(given: SourceOptions): PostgresOptions {
  const { url, user, password, schema, model, ...limits } = readOptions('postgres', shape, given);
  const parsed = parseUrl(url);
  const credentials = Object.entries({ user, password }).flatMap(([name, value]) =>
    value ? [[name, value] as const] : [],
  );
  return {
    schema,
    model,
    pool: {
      url: { ...parsed, parameters: new Map([...parsed.parameters, ...credentials]) },
      size: limits.pool_size,
      waitMillis: limits.pool_timeout,
      connectMillis: limits.connect_timeout,
      lockMillis: limits.lock_timeout,
    },
  };
}
