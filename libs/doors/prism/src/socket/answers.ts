import { TriviumError } from '@trivium/errors';
import { tags } from '@trivium/prism-wire';
import { type Conversation, encodeStatementResponse, settingsOf } from '../conversation';
import { searchEntities, searchNamespaces } from '../metadata/catalog';
import {
  describeTypes,
  describeVersion,
  listOf,
  searchFunctions,
  searchProcedures,
  tableTypes,
} from '../metadata/product';
import type { Answer, Question } from './envelope';

export interface Exchange {
  /** Sends a response that is not the last. */
  readonly announce: (answer: Answer) => void;
  readonly neverFetches: boolean;
}

/** Answers one request of a client that has logged in. */
export async function answer(conversation: Conversation, question: Question, exchange: Exchange): Promise<Answer> {
  const { session, statements } = conversation;
  const { metadata } = session;
  switch (question.$case) {
    case 'executeUnparameterizedStatementRequest': {
      const tag = tags.response.statementResponse;
      const announce = (id: number): void => exchange.announce({ tag, encoded: encodeStatementResponse(id) });
      return { tag, encoded: await conversation.execute(question.value, announce, exchange.neverFetches) };
    }
    case 'executeUnparameterizedStatementBatchRequest': {
      const $case = 'statementBatchResponse';
      const announce = (batchId: number): void => exchange.announce({ $case, value: { batchId, scalars: [] } });
      return { $case, value: await conversation.executeAll(question.value.statements, announce) };
    }
    case 'prepareIndexedStatementRequest':
    case 'prepareNamedStatementRequest':
      return { $case: 'preparedStatementSignature', value: await conversation.prepare(question.value) };
    case 'executeIndexed':
    case 'executeNamed': {
      const style = question.$case === 'executeNamed' ? 'named' : 'indexed';
      const encoded = await conversation.executePrepared(question.value, style, exchange.neverFetches);
      return { tag: tags.response.statementResult, encoded };
    }
    case 'executeIndexedBatch':
      return { $case: 'statementBatchResponse', value: await conversation.executePreparedBatch(question.value) };
    case 'fetchRequest':
      return { tag: tags.response.frame, encoded: await conversation.fetch(question.value) };
    case 'closeResultRequest':
      await statements.get(question.value.statementId).closeResult();
      return { $case: 'closeResultResponse', value: {} };
    case 'closeStatementRequest':
      await statements.close(question.value.statementId);
      return { $case: 'closeStatementResponse', value: {} };

    case 'commitRequest':
      await session.commit();
      return { $case: 'commitResponse', value: {} };
    case 'rollbackRequest':
      await session.rollback();
      return { $case: 'rollbackResponse', value: {} };
    case 'connectionRequest':
      throw new TriviumError('PROTOCOL_ERROR', 'This connection has already logged in.');
    case 'connectionCheckRequest':
      return { $case: 'connectionCheckResponse', value: {} };
    case 'connectionPropertiesUpdateRequest':
      await session.configure(settingsOf(question.value.connectionProperties));
      return { $case: 'connectionPropertiesUpdateResponse', value: {} };
    case 'disconnectRequest':
      await session.close();
      return { $case: 'disconnectResponse', value: {} };
    case 'clientInfoPropertiesRequest':
      return { $case: 'clientInfoPropertiesResponse', value: { properties: conversation.clientInfo } };
    case 'setClientInfoPropertiesRequest':
      conversation.mergeClientInfo(question.value.properties);
      return { $case: 'setClientInfoPropertiesResponse', value: {} };

    case 'defaultNamespaceRequest':
      return { $case: 'defaultNamespaceResponse', value: { defaultNamespace: session.settings.namespace } };
    case 'namespacesRequest':
      return { $case: 'namespacesResponse', value: await searchNamespaces(metadata, question.value) };
    case 'entitiesRequest':
      return { $case: 'entitiesResponse', value: await searchEntities(metadata, question.value) };
    case 'dbmsVersionRequest':
      return { $case: 'dbmsVersionResponse', value: describeVersion(metadata) };
    case 'tableTypesRequest':
      return { $case: 'tableTypesResponse', value: tableTypes };
    case 'typesRequest':
      return { $case: 'typesResponse', value: describeTypes(metadata) };
    case 'functionsRequest':
      return { $case: 'functionsResponse', value: await searchFunctions(metadata, question.value) };
    case 'proceduresRequest':
      return { $case: 'proceduresResponse', value: await searchProcedures(metadata, question.value) };
    case 'sqlKeywordsRequest':
      return { $case: 'sqlKeywordsResponse', value: listOf(metadata.keywords) };
    case 'sqlStringFunctionsRequest':
      return { $case: 'sqlStringFunctionsResponse', value: listOf(metadata.escapeFunctions('STRING')) };
    case 'sqlNumericFunctionsRequest':
      return { $case: 'sqlNumericFunctionsResponse', value: listOf(metadata.escapeFunctions('NUMERIC')) };
    case 'sqlTimeDateFunctionsRequest':
      return { $case: 'sqlTimeDateFunctionsResponse', value: listOf(metadata.escapeFunctions('TIMEDATE')) };
    case 'sqlSystemFunctionsRequest':
      return { $case: 'sqlSystemFunctionsResponse', value: listOf(metadata.escapeFunctions('SYSTEM')) };
  }
}
