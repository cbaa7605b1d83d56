import type { Adapter } from '@trivium/adapter-sdk';
import { PostgresBackend } from './backend';
import { parseOptions } from './options';

export const adapter: Adapter = {
  type: 'postgres',
  runsRepeatedWrites: true,
  open: async (options) => new PostgresBackend(parseOptions(options)),
};
