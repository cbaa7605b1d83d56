import type { NamespaceRef } from '@trivium/algebra';
import type { ExecutionContext, ExplainNode, KeyHint } from '@trivium/contracts';
import {
  asDocument,
  asInteger,
  compare,
  distinctValues,
  elementsAtPath,
  environmentOf,
  inDocumentBatches,
  shellText,
} from '@trivium/documents';
import { notSupported } from '@trivium/errors';
import { type Batches, type Document, documentOf, TimestampValue } from '@trivium/values';
import type { Read } from '../methods/operation';
import type { Step } from '../methods/resolve';
import { Definer } from './define';
import { narrowedTo } from './key-hint';
import { outputOf, runOutput } from './output';
import { Reader } from './read';
import { fragmentFor, namespaceNamed, targetNamed } from './target';
import { checkWrite, commandsOf, privilegesOf, runCommand, runWrites } from './write';

const only = (...documents: Document[]): Batches => inDocumentBatches([documents]);

async function read(
  context: ExecutionContext,
  namespace: NamespaceRef,
  { command, result }: Read,
  keys?: KeyHint,
): Promise<Batches> {
  const output = outputOf(command);
  if (output)
    return runOutput(context, namespace, output, command).then(() =>
      result?.kind === 'hasNext' ? only(documentOf({ hasNext: false })) : only(),
    );
  const run = Reader.startRun(context, command);
  const plan = await new Reader(context, namespace).plan(keys && !result ? narrowedTo(command, keys) : command);
  if (!result) return plan.batches(run);
  using hold = run.hold(result.kind);
  const found = await run.collect(plan.open(run), hold);
  if (result.kind === 'hasNext') return only(documentOf({ hasNext: found.length > 0 }));
  if (result.kind !== 'distinct')
    return only(documentOf({ [result.kind]: BigInt(asInteger(found[0]?.get(result.kind) ?? 0)) }));
  const { collation } = environmentOf(command, new TimestampValue(context.now));
  const path = ['_id', ...result.path.split('.').slice(1)];
  const values = distinctValues(
    found.flatMap((group) => elementsAtPath(group, path)),
    collation,
  );
  return only(documentOf({ values: await run.sort(values, (left, right) => compare(left, right, collation)) }));
}

/** Every write is done when the promise resolves. A read starts when its documents are asked for. DDL gives none. */
export async function runStep(
  context: ExecutionContext,
  home: string,
  step: Step,
  keys?: KeyHint,
): Promise<Batches | undefined> {
  const { collection, operation } = step;
  if (operation.kind === 'use') {
    const { name } = operation;
    if (!(await context.schemas.namespace(name)))
      await context.command({ kind: 'createNamespace', name, model: 'document', ifNotExists: true });
    await context.command({ kind: 'useNamespace', name });
    return undefined;
  }
  if (operation.kind === 'list' && operation.of === 'namespaces') {
    return inDocumentBatches([
      (await context.schemas.namespaces()).map(({ name, model }) => documentOf({ name, model })),
    ]);
  }
  const namespace = await namespaceNamed(context, step.namespace ?? home);
  switch (operation.kind) {
    case 'read':
      return read(context, namespace, operation, keys);
    case 'writes':
      return only(await runWrites(context, await targetNamed(context, namespace, collection), operation));
    case 'findAndModify': {
      const target = await targetNamed(context, namespace, collection);
      checkWrite(context, target, operation.command);
      const value = (await runCommand(context, target, operation.command)).get('value') ?? null;
      return value === null ? only() : only(asDocument(value));
    }
    case 'list':
      return inDocumentBatches([await new Definer(context, namespace).list(collection, operation)]);
    default:
      await new Definer(context, namespace).run(collection, operation);
      return undefined;
  }
}

export async function explainStep(context: ExecutionContext, home: string, step: Step): Promise<ExplainNode[]> {
  const { collection, operation } = step;
  const namespace = await namespaceNamed(context, step.namespace ?? home);
  if (operation.kind === 'read') {
    const output = outputOf(operation.command);
    const input = await (await new Reader(context, namespace).plan(output?.source ?? operation.command)).explain();
    return [output ? { operator: output.stage, detail: shellText(output.into), inputs: [input] } : input];
  }
  if (operation.kind !== 'writes' && operation.kind !== 'findAndModify')
    throw notSupported('EXPLAIN of a statement that has no plan');
  const target = await targetNamed(context, namespace, collection);
  const commands =
    operation.kind === 'writes' ? commandsOf(target, operation).map(([, command]) => command) : [operation.command];
  const explain = async (command: Document): Promise<ExplainNode> => {
    checkWrite(context, target, command);
    if (target.kind !== 'collection' || context.schemas.isRestricted(namespace, collection)) {
      const reason = target.kind === 'collection' ? 'A rule applies to the collection.' : 'The target is a table.';
      return { operator: 'Write', detail: shellText(command), reason, inputs: [] };
    }
    const native = await context.nativeText({ fragment: fragmentFor(target, command, privilegesOf(command)) });
    return { operator: 'Fragment', source: namespace.source, native, inputs: [] };
  };
  return Promise.all(commands.map(explain));
}
