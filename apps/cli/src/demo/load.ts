import type { Result, Session, Sessions, StatementText } from '@trivium/contracts';
import { demoData } from './data';
import { type DemoSource, demoSources } from './sources';

/** Where a source of the demo lives. It is asked only if that source is not there yet. */
export type Place = () => Promise<{ readonly type: string; readonly options: Readonly<Record<string, string>> }>;

export type DemoPlaces = Readonly<Record<keyof typeof demoSources, Place>>;

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

async function hasRows(result: Result): Promise<boolean> {
  if (result.kind === 'count') return false;
  const first = await result.cursor.peek();
  await result.cursor.close();
  return first !== undefined;
}

/** Deletes nothing, and writes all of the data or none. */
async function fill(session: Session, namespace: string, source: DemoSource): Promise<void> {
  const statement = (text: string): StatementText => ({ language: source.language, namespace, text });
  for (const text of source.definitions) await session.execute(statement(text));
  if (await hasRows(await session.execute(statement(source.probe)))) return;
  for (const load of source.loads(demoData())) {
    if ('batch' in load) await (await session.prepare(statement(load.text))).executeBatch(load.batch);
    else await hasRows(await session.execute(statement(load.text), load.named));
  }
  await session.commit();
}

/** It asks no source but the one of that name, and only a source that exists can fail to answer. */
const isTaken = (session: Session, name: string): Promise<boolean> =>
  session.metadata.schemas.namespace(name).then(
    (namespace) => namespace !== undefined,
    () => true,
  );

/** The data goes in under another name, so a source that bears its own is complete, whenever a load was interrupted. */
async function install(session: Session, name: string, source: DemoSource, place: Place): Promise<void> {
  if (await isTaken(session, name)) return;
  const { type, options } = await place();
  const settings = Object.entries(options).map(([option, value]) => `${option} ${literal(value)}`);
  const definition = `TYPE ${literal(type)} OPTIONS (${settings.join(', ')})`;
  const staging = `loading_demo_${name}`;
  const sql = (text: string): Promise<Result> => session.execute({ language: 'sql', text });
  await sql(`DROP SOURCE IF EXISTS ${staging}`);
  await sql(`CREATE SOURCE ${staging} ${definition}`);
  await fill(session, staging, source);
  await sql(`DROP SOURCE ${staging}`);
  await sql(`CREATE SOURCE ${name} ${definition}`);
}

/** Loads, through ordinary statements, whichever of the demo's sources are missing. */
export async function loadDemo(sessions: Sessions, places: DemoPlaces): Promise<void> {
  const session = await sessions.open({ kind: 'local' }, { autoCommit: false });
  try {
    for (const name of ['shop', 'feedback', 'social'] as const)
      await install(session, name, demoSources[name], places[name]);
  } finally {
    await session.close();
  }
}
