import type { MethodDefinition, sendUnaryData, Server, ServerUnaryCall, ServerWritableStream } from '@grpc/grpc-js';
import { CATALOG_NAME } from '@trivium/door-kit';
import { matchName, TriviumError } from '@trivium/errors';
import { malformed } from '@trivium/prism-wire';
import { EntitiesResponse } from '@trivium/protocol/prism';
import { Namespace, NamespacesResponse, ProtoInterfaceService as methods } from '@trivium/protocol/prism-grpc';
import { type Conversation, encodeStatementResponse, settingsOf } from '../conversation';
import { searchEntities, searchNamespaces } from '../metadata/catalog';
import {
  describeTypes,
  describeVersion,
  languageNames,
  listOf,
  searchFunctions,
  searchProcedures,
  tableTypes,
} from '../metadata/product';
import { type Call, type GrpcConnections, statusOf } from './calls';

type Method<Request, Response> = Pick<
  MethodDefinition<Request, Response>,
  'path' | 'responseStream' | 'requestDeserialize' | 'responseSerialize'
>;

/** `announce` sends the first answer of a streaming method. */
type Handler<Subject, Request, Response> = (
  subject: Subject,
  request: Request,
  announce: (response: Response) => void,
) => Response | Promise<Response>;

const asIs = (bytes: Buffer): Buffer => bytes;

/** Messages that hold values are coded by the conversation, not by the generated code. */
const takingBytes = <Response>(method: Method<unknown, Response>): Method<Buffer, Response> => ({
  ...method,
  requestDeserialize: asIs,
});
const givingBytes = <Request>(method: Method<Request, never>): Method<Request, Buffer> => ({
  ...method,
  responseSerialize: asIs,
});

/** The request is decoded here, not by gRPC, so that a malformed one fails as every other error does. */
function register<Request, Response>(
  server: Server,
  method: Method<Request, Response>,
  handle: Handler<Call, Request, Response>,
): void {
  function decode(bytes: Buffer): Request {
    try {
      return method.requestDeserialize(bytes);
    } catch (error) {
      throw malformed(error);
    }
  }
  const answer = async (call: Call, bytes: Buffer, announce: (response: Response) => void): Promise<Response> =>
    handle(call, decode(bytes), announce);
  const unary = (call: ServerUnaryCall<Buffer, Response>, done: sendUnaryData<Response>): void =>
    void answer(call, call.request, () => undefined).then(
      (response) => done(null, response),
      (error) => done(statusOf(error)),
    );
  const streaming = (call: ServerWritableStream<Buffer, Response>): void =>
    void answer(call, call.request, (response) => call.write(response)).then(
      (response) => (call.write(response), call.end()),
      (error) => call.emit('error', statusOf(error)),
    );
  const [handler, kind] = method.responseStream ? [streaming, 'serverStream'] : [unary, 'unary'];
  server.register(method.path, handler, method.responseSerialize, asIs, kind);
}

async function findNamespace({ session }: Conversation, name: string): Promise<Namespace> {
  const { namespaces } = await searchNamespaces(session.metadata, {});
  const found = matchName(name, namespaces, ({ namespaceName }) => namespaceName);
  if (!found) throw new TriviumError('UNKNOWN_NAMESPACE', `There is no namespace "${name}".`);
  return Namespace.fromPartial(found);
}

type On = <Request, Response>(
  method: Method<Request, Response>,
  handle: Handler<Conversation, Request, NoInfer<Response>>,
) => void;

const empty = (): object => ({});

function addStatements(on: On): void {
  on(givingBytes(methods.executeUnparameterizedStatement), (conversation, request, announce) =>
    conversation.execute(request, (id) => announce(encodeStatementResponse(id))),
  );
  on(methods.executeUnparameterizedStatementBatch, (conversation, { statements }, announce) =>
    conversation.executeAll(statements, (batchId) => announce({ batchId, scalars: [] })),
  );
  on(methods.prepareIndexedStatement, (conversation, request) => conversation.prepare(request));
  on(methods.prepareNamedStatement, (conversation, request) => conversation.prepare(request));
  on(givingBytes(takingBytes(methods.executeIndexedStatement)), (conversation, request) =>
    conversation.executePrepared(request, 'indexed'),
  );
  on(givingBytes(takingBytes(methods.executeNamedStatement)), (conversation, request) =>
    conversation.executePrepared(request, 'named'),
  );
  on(takingBytes(methods.executeIndexedStatementBatch), (conversation, request) =>
    conversation.executePreparedBatch(request),
  );
  on(givingBytes(methods.fetchResult), (conversation, request) => conversation.fetch(request));
  on(methods.closeStatement, ({ statements }, { statementId }) => statements.close(statementId).then(empty));
}

function addSession(on: On): void {
  on(methods.checkConnection, empty);
  on(methods.commitTransaction, ({ session }) => session.commit().then(empty));
  on(methods.rollbackTransaction, ({ session }) => session.rollback().then(empty));
  on(methods.updateConnectionProperties, ({ session }, { connectionProperties }) =>
    session.configure(settingsOf(connectionProperties)).then(empty),
  );
  on(methods.getClientInfoProperties, ({ session }) => ({ properties: session.clientInfo }));
  on(methods.setClientInfoProperties, (conversation, { properties }) => (conversation.mergeClientInfo(properties), {}));
  // Any key is accepted, so there is no list of them.
  on(methods.getClientInfoPropertyMetas, () => ({ clientInfoPropertyMetas: [] }));
}

function addMetadata(on: On): void {
  on(methods.getDbmsVersion, ({ session }) => describeVersion(session.metadata));
  on(methods.getSupportedLanguages, () => ({ languageNames }));
  on(methods.getDatabases, ({ session }) => ({
    databases: [{ databaseName: CATALOG_NAME, ownerName: '', defaultNamespaceName: session.settings.namespace }],
  }));
  on(methods.getTableTypes, () => tableTypes);
  on(methods.getTypes, ({ session }) => describeTypes(session.metadata));
  on(methods.getUserDefinedTypes, () => ({ userDefinedTypes: [] }));
  on(methods.searchProcedures, ({ session }, request) => searchProcedures(session.metadata, request));
  on(methods.searchFunctions, ({ session }, request) => searchFunctions(session.metadata, request));
  on(methods.getNamespace, (conversation, { namespaceName }) => findNamespace(conversation, namespaceName));
  on(methods.searchNamespaces, async ({ session }, request) =>
    NamespacesResponse.fromPartial(await searchNamespaces(session.metadata, request)),
  );
  // These messages only add fields to those of the socket form, so the same bytes serve both.
  on(givingBytes(methods.searchEntities), async ({ session }, request) =>
    Buffer.from(EntitiesResponse.encode(await searchEntities(session.metadata, request)).finish()),
  );
  on(methods.getSqlKeywords, ({ session }) => listOf(session.metadata.keywords));
  on(methods.getSqlStringFunctions, ({ session }) => listOf(session.metadata.escapeFunctions('STRING')));
  on(methods.getSqlNumericFunctions, ({ session }) => listOf(session.metadata.escapeFunctions('NUMERIC')));
  on(methods.getSqlTimeDateFunctions, ({ session }) => listOf(session.metadata.escapeFunctions('TIMEDATE')));
  on(methods.getSqlSystemFunctions, ({ session }) => listOf(session.metadata.escapeFunctions('SYSTEM')));
}

export function addProtoInterface(server: Server, connections: GrpcConnections): void {
  register(server, methods.connect, (call, request) => connections.connect(call, request));
  register(server, methods.disconnect, (call) => connections.disconnect(call).then(empty));
  const on: On = (method, handle) =>
    register(server, method, (call, request, announce) =>
      connections.run(call, (conversation) => handle(conversation, request, announce)),
    );
  addStatements(on);
  addSession(on);
  addMetadata(on);
}
