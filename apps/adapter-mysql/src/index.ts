import type { Adapter } from '@trivium/adapter-sdk';
import { MysqlBackend } from './backend';
import { parseOptions } from './options';

export const adapter: Adapter = {
  type: 'mysql',
  open: async (options) => new MysqlBackend(parseOptions(options)),
};
