import type { Arguments } from '@trivium/contracts';
import { tags, ValueReader, type ValueRules } from '@trivium/prism-wire';

/** ExecuteIndexedStatementRequest, its batch form or ExecuteNamedStatementRequest. */
export interface BoundRequest {
  readonly statementId: number;
  readonly fetchSize: number | undefined;
  /** At most one, except in a batch. */
  readonly argumentSets: readonly Arguments[];
}

export type ParameterStyle = 'indexed' | 'named';

export function decodeBoundRequest(message: Buffer, style: ParameterStyle, rules: ValueRules): BoundRequest {
  const reader = new ValueReader(message, rules);
  const end = message.length;
  const argumentSets: Arguments[] = [];
  let statementId = 0;
  let fetchSize: number | undefined;
  while (reader.position < end) {
    const tag = reader.uint32();
    if (tag === tags.execute.statementId) statementId = reader.int32();
    else if (tag === tags.execute.fetchSize) fetchSize = reader.int32();
    else if (tag !== tags.execute.parameters) reader.skip(tag, end);
    else if (style === 'named') argumentSets.push(reader.entries(tags.parameters.item, reader.enter(end), true));
    // The copy drops the spare room of an array that has grown, which is most of a batch's memory.
    else argumentSets.push(reader.values(tags.parameters.item, reader.enter(end)).slice());
  }
  return { statementId, fetchSize, argumentSets };
}
