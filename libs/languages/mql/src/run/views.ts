import type { ViewDefinition } from '@trivium/algebra';
import type { ExecutionContext, View } from '@trivium/contracts';
import { shellText } from '@trivium/documents';
import { required } from '@trivium/errors';
import { cellValue, type Document, TimestampValue, valueAt } from '@trivium/values';
import { resolve } from '../methods/resolve';
import { parseScript } from '../syntax/parser';

/** A view is kept as the text of the aggregation that it stands for. */
export const viewDefinition = (
  namespace: string,
  on: string,
  pipeline: readonly Document[],
  options: Document,
): ViewDefinition => ({
  text: `db.getCollection(${shellText(on)}).aggregate(${shellText(pipeline)}, ${shellText(options)})`,
  language: 'mongo',
  defaultNamespace: namespace,
  columns: [],
});

export async function commandOfView({ definition }: View, { limits, now }: ExecutionContext): Promise<Document> {
  const [statement] = (await parseScript(definition.text, limits.nestingDepth)).statements;
  const { operation } = resolve(required(statement)).bind({ parameters: [], now: new TimestampValue(now) });
  return required(operation.kind === 'read' ? operation.command : undefined, 'query of the view');
}

/** A document for each row of a SQL view. */
export async function* rowsOfView(
  { definition }: View,
  context: ExecutionContext,
): AsyncGenerator<readonly Document[]> {
  for await (const { length, vectors } of context.embedded('sql', definition.defaultNamespace, definition.text)) {
    const names = vectors.map((_, column) => required(definition.columns[column], 'name of a column of the view'));
    yield Array.from(
      { length },
      (_, row) =>
        new Map(vectors.map((vector, column) => [names[column] ?? '', cellValue(valueAt(vector, row), vector.type)])),
    );
  }
}
