import { connectSource, type SourceConnection } from '@trivium/adapter-client';
import type { Capabilities, NamespaceRef } from '@trivium/algebra';
import type { Backend } from '@trivium/contracts';
import { hasCode, messageOf } from '@trivium/errors';
import { operatorChecks } from './operators';
import { readChecks } from './reads';
import { type Check, expectRefusal, expectThat, rowsFrom, scanOf, type Subject, Untested } from './subject';
import { refusalChecks, writeChecks } from './writes';

export interface CheckResult {
  readonly name: string;
  readonly verdict: 'passed' | 'failed' | 'untested';
  readonly reason?: string;
}

const MAX_TABLES = 10;
/** Answers are worked out from a whole table, held in memory. */
const MAX_ROWS = 10_000;

interface Target {
  readonly source: SourceConnection;
  readonly backend: Required<Backend>;
  readonly can: Capabilities;
  readonly namespace: NamespaceRef;
}

async function resultOf(check: Check): Promise<CheckResult> {
  try {
    await check.run();
    return { name: check.name, verdict: 'passed' };
  } catch (error) {
    return { name: check.name, verdict: error instanceof Untested ? 'untested' : 'failed', reason: messageOf(error) };
  }
}

async function loadSubject({ backend, can, namespace }: Target, name: string): Promise<Subject> {
  const description = await backend.describeEntity(namespace.container, name);
  if (!description) throw new Error('it cannot be described');
  const entity = { ...description, namespace };
  const scan = scanOf(entity);
  const rows = await rowsFrom(backend, scan, undefined, MAX_ROWS + 1).catch((error: unknown) => {
    throw hasCode(error, 'SAMPLE_MISFIT') ? new Untested('it holds values that its sample missed') : error;
  });
  if (rows.length > MAX_ROWS) throw new Untested(`it has more than ${MAX_ROWS} rows`);
  return { backend, can, entity, scan, rows };
}

async function withConnection(
  source: SourceConnection,
  work: (backend: Required<Backend>) => Promise<void>,
): Promise<void> {
  const backend = connectSource({ ...source, id: `${source.id}-other` });
  await work(backend).finally(() => backend.close());
}

const checkStockDas = ({ source }: Target, { entity, rows }: Subject): Promise<void> =>
  withConnection({ ...source, stockOnly: true }, async (backend) => {
    const description = await backend.describeEntity('', entity.name);
    if (!description) throw new Error('it is not among the definitions');
    const given = await rowsFrom(backend, scanOf({ ...description, namespace: entity.namespace }));
    expectThat(given.length === rows.length, `ExecuteTable gave ${given.length} rows, not ${rows.length}`);
  });

function sourceChecks({ source, backend, can, namespace }: Target): Check[] {
  const checkToken = async (stranger: Backend): Promise<void> =>
    expectThat(
      hasCode(await stranger.describe().catch((error: unknown) => error), 'AUTHENTICATION_FAILED'),
      'it was served',
    );
  const checkBegin = async (): Promise<void> => (await backend.begin()).rollback();
  const absent = 'no such "table" $1';
  return [
    {
      name: 'an unknown table is not described',
      run: async () => expectThat(!(await backend.describeEntity(namespace.container, absent)), 'it was'),
    },
    { name: 'functions are listed', run: async () => void (await backend.listFunctions(namespace.container)) },
    can.transactions
      ? { name: 'a transaction begins', run: checkBegin }
      : { name: 'transactions are refused', run: () => expectRefusal(checkBegin(), 'A transaction') },
    ...(source.token === undefined
      ? []
      : [
          {
            name: 'a client without the token is refused',
            run: () => withConnection({ ...source, token: undefined }, checkToken),
          },
        ]),
  ];
}

/** Each check is run before the next is asked for, so later ones can use the tables that earlier ones loaded. */
async function* checksOf(target: Target, writable: string | undefined): AsyncGenerator<Check> {
  yield* sourceChecks(target);
  const listed = (await target.backend.listEntities(target.namespace.container)).map(({ name }) => name);
  const subjects: Subject[] = [];
  const on = (table: string, checks: readonly Check[]): Check[] =>
    checks.map((check) => ({ ...check, name: `${table}: ${check.name}` }));
  for (const name of new Set([...listed.slice(0, MAX_TABLES), ...(writable === undefined ? [] : [writable])])) {
    yield { name: `${name}: scan`, run: async () => void subjects.push(await loadSubject(target, name)) };
    const subject = subjects.find(({ entity }) => entity.name === name);
    if (subject)
      yield* on(name, [...readChecks(subject), { name: 'stock DAS', run: () => checkStockDas(target, subject) }]);
  }
  if (subjects.length === 0)
    yield { name: 'reads', run: () => Promise.reject(new Untested('the source has no table to test with')) };
  yield* operatorChecks(subjects, Object.keys(target.can.operators));
  yield* subjects.slice(0, 1).flatMap(refusalChecks);

  const written = subjects.find(({ entity }) => entity.name === writable);
  if (written) yield* on(written.entity.name, writeChecks(written));
  else if (target.can.writes.length > 0)
    yield { name: 'writes', run: () => Promise.reject(new Untested('no table was given as --writable')) };
}

/**
 * Tests an adapter on the data that it already has, against what it declares.
 * @param writable a table in which one row may be deleted and inserted again; nothing else is ever changed
 */
export async function* checkAdapter(source: SourceConnection, writable?: string): AsyncGenerator<CheckResult> {
  const backend = connectSource(source);
  try {
    const { capabilities, containers } = await backend.describe();
    const [container, ...others] = containers.filter(({ isDefault }) => isDefault);
    yield await resultOf({
      name: 'one default container',
      run: async () => expectThat(!!container && others.length === 0, 'there must be one'),
    });
    if (!container) return;
    const namespace = { name: container.name, source: 'check', container: container.name, model: container.model };
    for await (const check of checksOf({ source, backend, can: capabilities, namespace }, writable))
      yield await resultOf(check);
  } finally {
    await backend.close();
  }
}
