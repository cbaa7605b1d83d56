import type { AnswerOf, Calls, RequestOf } from './api';
import { z, type ZodType } from 'zod';
import { shaped } from './body';
import { addSource, listColumns, listEntities, listSources } from './catalog';
import type { Connection } from './connection';

interface Call<Answer> {
  /** It does not wait for the call that is running. */
  readonly overlaps?: boolean;
  readonly perform: (connection: Connection, body: unknown) => Promise<Answer>;
}

type CallName = Exclude<keyof Calls, 'login' | 'logout'>;

function call<Request, Answer>(
  shape: ZodType<Request>,
  perform: (connection: Connection, request: Request) => Promise<Answer>,
): Call<Answer> {
  return { perform: (connection, body) => perform(connection, shaped(shape, body)) };
}

const nothing = z.object({});
const namespace = z.string();
const query = z.object({ language: z.enum(['sql', 'mongo', 'cypher']), namespace, text: z.string() });
const source = z.object({
  type: z.string(),
  address: z.string().optional(),
  options: z.record(z.string(), z.string()),
});

export const credentials: ZodType<RequestOf<'login'>> = z.object({ user: z.string(), password: z.string() });

const byName: { readonly [Name in CallName]: Call<AnswerOf<Name>> } = {
  ping: call(nothing, async () => null),
  run: call(query, (connection, request) => connection.run(request)),
  more: call(nothing, (connection) => connection.more()),
  explain: call(query.extend({ analyze: z.boolean() }), ({ session }, request) =>
    session.explain(request, request.analyze),
  ),
  cancel: { overlaps: true, ...call(nothing, async ({ session }) => (session.cancel(), null)) },
  advise: {
    overlaps: true,
    ...call(query.extend({ cursor: z.int().min(0) }), ({ session }, request) =>
      session.advise(request, request.cursor),
    ),
  },
  sources: call(nothing, ({ session }) => listSources(session)),
  entities: call(z.object({ namespace }), ({ session }, request) => listEntities(session, request.namespace)),
  columns: call(z.object({ namespace, entity: z.string() }), ({ session }, request) => listColumns(session, request)),
  trySource: call(source, ({ session }, request) => session.trySource(request).then(() => null)),
  addSource: call(source.extend({ name: z.string() }), ({ session }, request) =>
    addSource(session, request).then(() => null),
  ),
};

/** What a connection can be asked. */
export const calls = new Map<string, Call<unknown>>(Object.entries(byName));
