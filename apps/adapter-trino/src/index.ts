import type { Adapter } from '@trivium/adapter-sdk';
import { TrinoBackend } from './backend';
import { parseOptions } from './options';

export const adapter: Adapter = {
  type: 'trino',
  open: async (options) => new TrinoBackend(parseOptions(options)),
};
