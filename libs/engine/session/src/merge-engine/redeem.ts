import { type Field, resultTypesOf, sourceOf, type TableFunction } from '@trivium/algebra';
import type { CallOptions } from '@trivium/contracts';
import { required, toTriviumError, TriviumError } from '@trivium/errors';
import { type Batch, type DataType, types, vectorOf } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import type { Activity } from '../activity';
import { Connection } from '../connection';
import type { Services } from '../services';
import { enclosed, openTicket, type Ticket } from './tickets';

const ABANDONED = 'its merge has ended';

/** An engine may still start reads for a while after it has been told to stop. */
const abandoned = new LRUCache<string, true>({ max: 1000 });

export function abandonReads({ queries }: Activity, merge: string): void {
  abandoned.set(merge, true);
  for (const query of queries.values()) if (query.merge === merge) query.cancel(ABANDONED);
}

/** With the same values, and none of the traits that an engine would give a meaning of its own, such as CHAR's padding. */
function bare(type: DataType): DataType {
  const { kind } = type;
  return kind === 'text' || kind === 'binary' || kind === 'time' || kind === 'timestamp' ? types[kind] : type;
}

/** An engine cannot read rows without a column, so those get one. */
export function fieldsOfTicket({ request }: Ticket): Field[] {
  const columnTypes = resultTypesOf(request.fragment);
  return (columnTypes.length > 0 ? columnTypes : [types.boolean]).map((type, index) => ({
    name: `c${index}`,
    type: bare(type),
  }));
}

/** It is a statement of the ticket's user: it is listed as one, and is stopped when they lose a right that it rests on. */
async function* readAsUser(services: Services, ticket: Ticket, options: CallOptions): AsyncGenerator<Batch> {
  const { user, identity, needs, request } = ticket;
  const source = sourceOf(request.fragment);
  const connection = new Connection(services, user, identity);
  const query = services.activity.start(connection, 'sql', connection.statementMillis);
  query.text = `-- a read of "${source}" for a merge engine`;
  query.merge = ticket.merge;
  let failure: TriviumError | undefined;
  try {
    if (abandoned.has(ticket.merge)) query.cancel(ABANDONED);
    query.rightsInUse.add(needs);
    connection.rights.check(needs);
    if (query.rightsInUse.policies !== ticket.policies)
      throw new TriviumError('PERMISSION_DENIED', 'A policy changed while the statement ran.', {
        hint: 'Run it again.',
      });
    const signal = options.signal ? AbortSignal.any([options.signal, query.signal]) : query.signal;
    for await (const batch of services.sources.get(source).backend.execute(request, { ...options, signal, user })) {
      query.rows = (query.rows ?? 0) + batch.length;
      yield batch;
    }
  } catch (error) {
    failure = toTriviumError(error);
    throw enclosed(services.catalog, failure);
  } finally {
    query.end(failure);
  }
}

/** The rows of `system.redeem(ticket)`. */
export async function* redeem(
  services: Services,
  { callee, columns }: TableFunction,
  options: CallOptions,
): AsyncGenerator<Batch> {
  const { catalog } = services;
  const { text, fields } = required(callee.kind === 'function' ? callee.native : undefined, 'ticket');
  const ticket = openTicket(catalog, text);
  if (options.user !== ticket.reader) throw new TriviumError('PERMISSION_DENIED', 'The ticket is for another login.');
  if (catalog.state.version < ticket.version) await catalog.sync();
  const positions = columns.map(({ name }) => fields.findIndex((field) => field.name === name));
  for await (const { length, vectors } of readAsUser(services, ticket, options)) {
    yield {
      length,
      vectors: columns.map(({ type }, index) => {
        const vector = vectors[required(positions[index])];
        return vector ? { ...vector, type } : vectorOf(type, Array<null>(length).fill(null));
      }),
    };
  }
}
