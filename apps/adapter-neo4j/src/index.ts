import { type Adapter, readOptions, secondsOption } from '@trivium/adapter-sdk';
import { z } from 'zod';
import { Neo4jBackend } from './backend';
import { Server } from './server';

const options = {
  url: z
    .string()
    .regex(/^(bolt|neo4j)(\+s|\+ssc)?:\/\/[^/]/, 'must start with bolt:// or neo4j://')
    .refine((url) => URL.canParse(url), 'must be a URL'),
  user: z.string().optional(),
  password: z.string().optional(),
  database: z.string().optional(),
  sample_size: z.coerce.number().int().positive().default(1000),
  pool_size: z.coerce.number().int().positive().default(100),
  pool_timeout: secondsOption(30),
  connect_timeout: secondsOption(10),
};

export const adapter: Adapter = {
  type: 'neo4j',
  async open(given) {
    const { url, user, password, database, ...limits } = readOptions('neo4j', options, given);
    const address = new URL(url);
    const server = new Server({
      url: `${address.protocol}//${address.host}${address.search}`,
      user: user ?? (decodeURIComponent(address.username) || 'neo4j'),
      password: password ?? (decodeURIComponent(address.password) || undefined),
      database: database ?? (decodeURIComponent(address.pathname.slice(1)) || undefined),
      poolSize: limits.pool_size,
      poolMillis: limits.pool_timeout,
      connectMillis: limits.connect_timeout,
    });
    return new Neo4jBackend(server, limits.sample_size);
  },
};
