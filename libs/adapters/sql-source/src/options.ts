import { secondsOption } from '@trivium/adapter-sdk';
import { z } from 'zod';

/** The options of every source that keeps a pool of connections. */
export const poolOptions = {
  user: z.string().optional(),
  password: z.string().optional(),
  pool_size: z.coerce.number().int().positive().default(64),
  pool_timeout: secondsOption(30),
  connect_timeout: secondsOption(10),
  lock_timeout: secondsOption(20),
};
