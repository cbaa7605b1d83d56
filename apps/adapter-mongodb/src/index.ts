import type { Adapter } from '@trivium/adapter-sdk';
import { MongoBackend } from './backend';

export const adapter: Adapter = { type: 'mongodb', open: async (options) => new MongoBackend(options) };
