import type { Arguments } from '@trivium/contracts';
import { tags, ValueReader, type ValueRules } from '@trivium/prism-wire';
import { Growth } from '@trivium/resources';
import type { Value } from '@trivium/values';

/** ExecuteIndexedStatementRequest, its batch form or ExecuteNamedStatementRequest. */
export interface BoundRequest {
  readonly statementId: number;
  readonly fetchSize: number | undefined;
  /** At most one, except in a batch. */
  readonly argumentSets: readonly Arguments[];
}

export type ParameterStyle = 'indexed' | 'named';

const BYTES_PER_VALUE = 100;

/** A few bytes of a message can be a value that takes a hundred on the heap. */
class ParameterReader extends ValueReader {
  private readonly growth = new Growth();

  protected override value(end: number, depth: number): Value {
    this.growth.add(BYTES_PER_VALUE);
    return super.value(end, depth);
  }
}

export function decodeBoundRequest(message: Buffer, style: ParameterStyle, rules: ValueRules): BoundRequest {
  const reader = new ParameterReader(message, rules);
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
