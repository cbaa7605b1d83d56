import { destination, pino } from 'pino';

/** JSON lines on standard error, which leaves standard output to results. */
export const log = pino({ level: process.env['TRIVIUM_LOG_LEVEL'] ?? 'warn' }, destination({ dest: 2, sync: true }));
