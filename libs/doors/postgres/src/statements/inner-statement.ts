import { PgError } from '../errors';
import type { Router, Statement } from './statement';
import type { Wrapping } from './syntax';

/** The query inside DECLARE, PREPARE or COPY. Its errors point into the whole statement. */
export async function innerStatement(
  route: Router,
  { inner, prefix }: Wrapping,
  typeOids: readonly number[] = [],
): Promise<Statement> {
  const relocate = (error: unknown): never => {
    throw error instanceof PgError ? error.after(prefix) : error;
  };
  const statement = await route(inner, typeOids).catch(relocate);
  return { describe: () => statement.describe().catch(relocate), run: (call) => statement.run(call).catch(relocate) };
}
