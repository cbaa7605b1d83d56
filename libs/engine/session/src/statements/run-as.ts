import type { ViewDefinition } from '@trivium/algebra';
import { notSupported, toTriviumError } from '@trivium/errors';
import { Connection } from '../connection';
import type { Services } from '../services';
import { StatementContext } from './context';

/** Work that the gateway does with a user's rights, on a connection of its own. It shows in `system.queries`. */
export async function runAs<T>(
  services: Services,
  user: string,
  work: (context: StatementContext) => Promise<T>,
  { language = 'sql', text }: Partial<Pick<ViewDefinition, 'language' | 'text'>> = {},
): Promise<T> {
  const connection = new Connection(services, user);
  const query = services.activity.start(connection, language, services.limits.statementMillis);
  query.text = text;
  const { signal, rightsInUse } = query;
  const runCommand = (): Promise<never> => Promise.reject(notSupported('A command outside a session'));
  try {
    const result = await work(
      new StatementContext({ connection, signal, rightsInUse, plans: new WeakMap(), runCommand }),
    );
    query.end();
    return result;
  } catch (error) {
    query.end(toTriviumError(error));
    throw error;
  } finally {
    await connection.rollback();
  }
}
