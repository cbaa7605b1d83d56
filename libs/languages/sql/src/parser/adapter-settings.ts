import { notSupported, type Span, TriviumError } from '@trivium/errors';
import type { Options } from '../syntax/statement';

const adapters = new Map([
  ['postgresql', { type: 'postgres', scheme: 'postgres' }],
  ['mongodb', { type: 'mongodb', scheme: 'mongodb' }],
  ['neo4j', { type: 'neo4j', scheme: 'bolt' }],
]);

/** They tune Polypheny's own adapters, and change no answer. */
const tuning = ['maxConnections', 'trxLifetimeLimit', 'transactionIsolation', 'tables'];
const known = new Set(['mode', 'host', 'port', 'database', 'user', 'username', 'password', ...tuning]);

const entry = /\s*("(?:[^"\\]|\\.)*"|[\w.-]+)\s*:\s*("(?:[^"\\]|\\.)*"|[^\s",{}]*)\s*(?:,|$)/gy;

/** Flat JSON in which keys and words may be bare: `{mode: remote, host: "h"}`. */
function parseSettings(text: string, span: Span): ReadonlyMap<string, string> {
  const malformed = new TriviumError('SYNTAX_ERROR', 'The settings must have the form {key: value, ...}.', { span });
  const body = /^\{([^]*)\}$/.exec(text.trim())?.[1]?.trim();
  const entries = [...(body ?? '').matchAll(entry)];
  if (entries.map(([whole]) => whole).join('') !== body) throw malformed;
  const read = (item = ''): string => (item.startsWith('"') ? String(JSON.parse(item)) : item);
  try {
    return new Map(entries.map(([, key, value]) => [read(key), read(value)]));
  } catch {
    throw malformed;
  }
}

/** The source that Polypheny's `ALTER ADAPTERS ADD ... USING adapter ... WITH settings` describes. */
export function sourceOfAdapter(adapter: string, text: string, span: Span): { type: string; options: Options } {
  const kind = adapters.get(adapter.toLowerCase());
  if (!kind)
    throw notSupported(`The adapter "${adapter}"`, {
      span,
      hint: 'Use PostgreSQL, MongoDB or Neo4j, or CREATE SOURCE.',
    });
  const settings = parseSettings(text, span);
  const unknown = [...settings.keys()].find((key) => !known.has(key));
  if (unknown !== undefined) throw notSupported(`The adapter setting "${unknown}"`, { span });
  const {
    host,
    port,
    database = '',
    username,
    user = username,
    password,
    mode = host ? 'remote' : 'embedded',
  } = Object.fromEntries(settings);
  if (mode.toLowerCase() !== 'remote' || !host) {
    throw notSupported(`An adapter ${host ? `in mode "${mode}"` : 'without a host'}`, {
      span,
      hint: 'Give {mode: remote, host: ...}.',
    });
  }
  const server = port ? `${host}:${port}` : host;
  if (kind.type === 'neo4j') {
    const options = Object.entries({ url: `${kind.scheme}://${server}`, user, password, database });
    return { type: kind.type, options: options.flatMap(([key, value]) => (value ? [[key, value] as const] : [])) };
  }
  const login = user ? `${[user, ...(password ? [password] : [])].map(encodeURIComponent).join(':')}@` : '';
  return { type: kind.type, options: [['url', `${kind.scheme}://${login}${server}/${encodeURIComponent(database)}`]] };
}
