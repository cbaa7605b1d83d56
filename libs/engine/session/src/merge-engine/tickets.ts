import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { deserialize, serialize } from '@trivium/algebra';
import type { Catalog } from '@trivium/catalog';
import type { FragmentRequest } from '@trivium/contracts';
import { type ErrorCode, messageOf, TriviumError } from '@trivium/errors';
import type { Need } from '../access/needs';
import { SYSTEM } from '../access/rights';

/** Lets one login read one part of one fragment on a user's behalf, at any gateway of the catalog. */
export interface Ticket {
  /** The merge engine's login. */
  readonly reader: string;
  /** The same in all the tickets of one run. */
  readonly merge: string;
  readonly user: string;
  readonly identity: string;
  readonly expiresAt: number;
  /** What the statement rests on, as of this version of the catalog. */
  readonly version: number;
  readonly needs: readonly Need[];
  readonly policies: string;
  readonly request: FragmentRequest;
}

const seal = ({ cipher }: Catalog, content: object): string => cipher.encrypt(deflateRawSync(serialize(content)));

function unseal<T extends object>({ cipher }: Catalog, text: string, key: keyof T & string): T | undefined {
  const packed = cipher.decrypt(text);
  return packed && deserialize<T>(inflateRawSync(packed).toString(), key);
}

/** The statement that gives the ticket's rows. */
export const statementFor = (catalog: Catalog, ticket: Ticket): string =>
  `SELECT * FROM TABLE(${SYSTEM}.redeem('${seal(catalog, ticket)}'))`;

export function openTicket(catalog: Catalog, text: string): Ticket {
  const ticket = unseal<Ticket>(catalog, text, 'reader');
  if (!ticket) throw new TriviumError('PERMISSION_DENIED', 'That is not a ticket of this catalog.');
  if (Date.now() <= ticket.expiresAt) return ticket;
  throw new TriviumError('PERMISSION_DENIED', 'The ticket has expired.', {
    hint: 'If the merge engine takes this long to reach an input, raise --merge-ticket-millis.',
  });
}

// An engine passes on only the message of an error. So the whole error is put into that, for the gateway that began the
// merge, which may have to plan again.

interface Enclosure {
  readonly code: ErrorCode;
  readonly message: string;
  readonly context: TriviumError['context'];
}

export function enclosed(catalog: Catalog, { code, message, context }: TriviumError): TriviumError {
  const { source, hint, details } = context;
  const enclosure: Enclosure = { code, message, context: { source, hint, details } };
  return new TriviumError(code, `${message} [enclosed ${seal(catalog, enclosure)}]`, context);
}

export function disclosed(catalog: Catalog, error: unknown): TriviumError | undefined {
  const [, text = ''] = /\[enclosed ([^\]\s]+)]/.exec(messageOf(error)) ?? [];
  const enclosure = unseal<Enclosure>(catalog, text, 'code');
  return enclosure && new TriviumError(enclosure.code, enclosure.message, enclosure.context);
}
