import { createHmac } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceRecord } from '@trivium/catalog';
import type { Backend } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';

const CHECK_MILLIS = 1000;
const LARGEST_BYTES = 2 ** 20;
/** How long the statements and transactions that began under the old secret may go on. */
const RETIRE_MILLIS = 10 * 60_000;

function readSecret(directory: string | undefined, name: string, source: string): string {
  const refusal = (reason: string): TriviumError =>
    new TriviumError('INVALID_CONFIGURATION', `The secret '${name}' ${reason}.`, { source });
  if (directory === undefined) throw refusal('cannot be read, as the gateway has no --secrets-dir');
  if (!/^[^./\\\0][^/\\\0]*$/.test(name))
    throw refusal('must be the name of a file, without a folder or a leading dot');
  const path = join(directory, name);
  let text = '';
  try {
    const file = statSync(path);
    // Editors end a file with a line break, and some begin it with a byte order mark.
    if (file.isFile() && file.size <= LARGEST_BYTES)
      text = new TextDecoder().decode(readFileSync(path)).replace(/\r?\n$/, '');
  } catch {
    throw refusal('is not a readable file in --secrets-dir');
  }
  if (text === '') throw refusal('must be a file of 1 byte to 1 MiB');
  return text;
}

/** With an id that follows the values, and is the same on every gateway: an adapter keeps one pool for each id. */
function resolved(record: SourceRecord, directory: string | undefined): SourceRecord {
  const values = Object.entries(record.secrets ?? {}).map(([option, name]): [string, string] => [
    option,
    readSecret(directory, name, record.name),
  ]);
  const id = createHmac('sha256', record.id).update(JSON.stringify(values)).digest('hex');
  return { ...record, id, options: { ...record.options, ...Object.fromEntries(values) } };
}

/** A source some of whose options are in files. It connects anew when one of them changes. */
export function followingSecrets(
  record: SourceRecord,
  directory: string | undefined,
  connect: (record: SourceRecord) => Required<Backend>,
): Required<Backend> {
  const open = new Set<Backend>();
  let latest: { readonly id: string; readonly backend: Required<Backend> } | undefined;
  let checkedAt = -Infinity;

  async function close(backend: Backend): Promise<void> {
    if (open.delete(backend)) await backend.close();
  }

  async function current(): Promise<Required<Backend>> {
    if (latest && performance.now() - checkedAt < CHECK_MILLIS) return latest.backend;
    checkedAt = performance.now();
    try {
      const next = resolved(record, directory);
      if (next.id === latest?.id) return latest.backend;
      const retired = latest?.backend;
      latest = { id: next.id, backend: connect(next) };
      open.add(latest.backend);
      if (retired) setTimeout(() => void close(retired), RETIRE_MILLIS).unref();
    } catch (error) {
      // A file that is being replaced may be absent or empty for a moment.
      if (!latest) throw error;
    }
    return latest.backend;
  }

  return delegating(current, async () => void (await Promise.all([...open].map(close))));
}

const delegating = (current: () => Promise<Required<Backend>>, close: () => Promise<void>): Required<Backend> => ({
  async *execute(...args) {
    yield* (await current()).execute(...args);
  },
  describe: async () => (await current()).describe(),
  listEntities: async (...args) => (await current()).listEntities(...args),
  describeEntity: async (...args) => (await current()).describeEntity(...args),
  listFunctions: async (...args) => (await current()).listFunctions(...args),
  describeQuery: async (...args) => (await current()).describeQuery(...args),
  cut: async (...args) => (await current()).cut(...args),
  explain: async (...args) => (await current()).explain(...args),
  begin: async (...args) => (await current()).begin(...args),
  recovery: {
    listPrepared: async (...args) => (await current()).recovery.listPrepared(...args),
    finishPrepared: async (...args) => (await current()).recovery.finishPrepared(...args),
    settleMarker: async (...args) => (await current()).recovery.settleMarker(...args),
    forgetMarkers: async (...args) => (await current()).recovery.forgetMarkers(...args),
  },
  close,
});
