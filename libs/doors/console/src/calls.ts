import { type AnswerOf, type Calls, createSourceText, type EventOf, type RequestOf, type Streams } from './api';
import { z, type ZodType } from 'zod';
import { shaped } from './body';
import { listColumns, listEntities, listSources, surveySources } from './catalog';
import type { Connection } from './connection';
import type { Emit } from './events';
import { runScript } from './script';

interface Call<Answer, Event = never> {
  /** It does not wait for the call that is running. */
  readonly overlaps?: boolean;
  readonly perform: (connection: Connection, body: unknown, emit: Emit<Event>) => Promise<Answer>;
}

type CallName = Exclude<keyof Calls, 'login' | 'logout'>;

function call<Request, Answer, Event = never>(
  shape: ZodType<Request>,
  perform: (connection: Connection, request: Request, emit: Emit<Event>) => Promise<Answer>,
): Call<Answer, Event> {
  return { perform: (connection, body, emit) => perform(connection, shaped(shape, body), emit) };
}

const overlapping: typeof call = (shape, perform) => ({ overlaps: true, ...call(shape, perform) });

const nothing = z.object({});
const namespace = z.string();
const cursor = z.int().min(0);
const query = z.object({ language: z.enum(['sql', 'mongo', 'cypher']), namespace, text: z.string() });
const script = query.extend({
  parameters: z.record(z.string(), z.string()).optional(),
  readOnly: z.boolean().optional(),
  plan: z.object({ analyze: z.boolean(), cursor }).optional(),
});
const source = z.object({
  type: z.string(),
  address: z.string().optional(),
  options: z.record(z.string(), z.string()),
  secrets: z.record(z.string(), z.string()).optional(),
});

export const credentials: ZodType<RequestOf<'login'>> = z.object({ user: z.string(), password: z.string() });

// What asks a source about itself overlaps, so that a hung one holds up nothing else.
const answering: { readonly [Name in CallName]: Call<AnswerOf<Name>> } = {
  ping: call(nothing, async () => null),
  status: overlapping(nothing, async (connection) => connection.status),
  run: call(query, (connection, request) => connection.run(request)),
  more: call(nothing, (connection) => connection.more()),
  release: call(nothing, (connection) => connection.release().then(() => null)),
  explain: call(query.extend({ analyze: z.boolean() }), ({ session }, request) =>
    session.explain(request, request.analyze),
  ),
  cancel: overlapping(nothing, async ({ session }) => (session.cancel(), null)),
  advise: overlapping(query.extend({ cursor }), ({ session }, request) => session.advise(request, request.cursor)),
  sources: overlapping(nothing, ({ session }) => listSources(session)),
  entities: overlapping(z.object({ namespace }), ({ session }, request) => listEntities(session, request.namespace)),
  columns: overlapping(z.object({ namespace, entity: z.string() }), ({ session }, request) =>
    listColumns(session, request),
  ),
  sourceTypes: overlapping(nothing, async ({ session, options }) =>
    session.isAdministrator ? (options.sourceTypes ?? []) : [],
  ),
  trySource: overlapping(source, ({ session }, request) => session.trySource(request).then(() => null)),
  addSource: call(source.extend({ name: z.string() }), ({ session }, request) =>
    session.execute({ language: 'sql', text: createSourceText(request.name, request) }).then(() => null),
  ),
};

const streaming: { readonly [Name in keyof Streams]: Call<void, EventOf<Name>> } = {
  script: call(script, runScript),
  survey: overlapping(nothing, ({ session }, _, emit) => surveySources(session, emit)),
};

/** What a connection can be asked. */
export const calls = new Map<string, Call<unknown, unknown>>(Object.entries({ ...answering, ...streaming }));
