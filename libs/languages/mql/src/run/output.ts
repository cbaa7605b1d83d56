import type { NamespaceRef } from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import {
  asChoice,
  asDocuments,
  asOptions,
  asText,
  briefly,
  compileLet,
  environmentOf,
  malformed,
  nestedField,
  onlyField,
  stagesOf,
  within,
  withId,
} from '@trivium/documents';
import { hasCode, TriviumError } from '@trivium/errors';
import { type Document, documentOf, isDocument, isList, TimestampValue, type Value } from '@trivium/values';
import type { WriteRequest } from '../methods/operation';
import { merged, pick } from '../methods/options';
import { localName, nativePrefix } from './prefix';
import { aggregation, collectionOf, Reader } from './read';
import { type CollectionTarget, findTarget, locate, sendCommand, type Target, targetNamed } from './target';
import { refuseScripts } from './validate';
import { runWrites } from './write';

/** A pipeline that ends in `$out` or `$merge`. */
export interface Output {
  readonly stage: string;
  readonly into: Value;
  /** Those of `$merge`. */
  readonly options: Document;
  /** The command without that stage. */
  readonly source: Document;
}

export function outputOf(command: Document): Output | undefined {
  const stages = stagesOf(command);
  const last = stages.at(-1);
  if (!last?.has('$out') && !last?.has('$merge')) return undefined;
  const [stage, operand] = onlyField(last);
  const options =
    stage === '$merge' && isDocument(operand)
      ? within(stage, () => asOptions(operand, ['into'], ['on', 'let', 'whenMatched', 'whenNotMatched']))
      : documentOf({ into: operand });
  return {
    stage,
    into: options.get('into') ?? null,
    options,
    source: aggregation(collectionOf(command), stages.slice(0, -1), command),
  };
}

/** Has MongoDB do all of it, if it can. It refuses both stages in a transaction. */
async function ranNatively(
  context: ExecutionContext,
  namespace: NamespaceRef,
  output: Output,
  settings: Document,
): Promise<boolean> {
  const [name, stages] = [collectionOf(output.source), stagesOf(output.source)];
  const target = name !== '' && context.autoCommit ? await findTarget(context, namespace, name) : undefined;
  if (target?.kind !== 'collection' || target.store !== 'native') return false;
  const [into, prefix] = [await localName(context, target, output.into), await nativePrefix(context, target, stages)];
  if (into === undefined || prefix.length < stages.length) return false;
  const last = documentOf(
    output.stage === '$out' ? { $out: into } : { $merge: merged(output.options, documentOf({ into })) },
  );
  const command = merged(
    aggregation(name, [...prefix, last], output.source),
    settings,
    documentOf({ cursor: new Map(), allowDiskUse: true }),
  );
  await sendCommand(context, target, command, ['select', 'insert', output.stage === '$out' ? 'delete' : 'update']);
  return true;
}

const matchedPipelines = {
  replace: [documentOf({ $replaceWith: '$$new' })],
  merge: [documentOf({ $replaceWith: documentOf({ $mergeObjects: ['$$ROOT', '$$new'] }) })],
  keepExisting: [documentOf({ $replaceWith: '$$ROOT' })],
  fail: undefined,
};

/** The write that merges one document. Every mode but `fail` is a pipeline update. */
function mergeRequests(
  context: ExecutionContext,
  target: Target,
  { options, source }: Output,
): (document: Document) => WriteRequest {
  const written = options.get('on') ?? (target.kind === 'entity' ? target.entity.primaryKey : undefined) ?? '_id';
  const on = (isList(written) ? written : [written]).map(asText);
  const whenMatched = options.get('whenMatched') ?? 'merge';
  const u = isList(whenMatched)
    ? asDocuments(whenMatched)
    : matchedPipelines[asChoice(whenMatched, ['replace', 'merge', 'keepExisting', 'fail'])];
  const upsert = asChoice(options.get('whenNotMatched') ?? 'insert', ['insert', 'discard', 'fail']) === 'insert';
  if (!upsert && (whenMatched === 'fail' || whenMatched === 'keepExisting'))
    throw malformed(`${whenMatched} needs whenNotMatched: "insert".`);
  const variables = compileLet(options.get('let'), environmentOf(source, new TimestampValue(context.now)));
  return (result) => {
    const document = on.includes('_id') && target.kind === 'collection' ? withId(result) : result;
    if (!u) return { kind: 'insert', statement: document };
    const tests = on.map((field): [string, Value] => {
      const value = nestedField(document, field.split('.')) ?? null;
      if ((value === null && field !== '_id') || isList(value))
        throw malformed(`$merge: "${field}" may not be ${briefly(value)}.`);
      return [field, documentOf({ $eq: value })];
    });
    const c = new Map([
      ...variables(document).map(([name, value]) => [name, value ?? null] as const),
      ['new', document],
    ]);
    const insertion = upsert ? { upsert, upsertSupplied: true } : {};
    return {
      kind: 'update',
      statement: documentOf({ q: new Map(tests), u, c, collation: source.get('collation'), ...insertion }),
    };
  };
}

/** No insert will make the target of an empty `$out`. This takes the same right as one, and is no DDL, which would commit. */
async function createIfAbsent(context: ExecutionContext, target: CollectionTarget): Promise<void> {
  if ((await context.schemas.entities(target.namespace)).some(({ name }) => name === target.name)) return;
  await sendCommand(context, target, documentOf({ create: target.name }), ['insert']).catch((error: unknown) => {
    if (!hasCode(error, 'ALREADY_EXISTS')) throw error;
  });
}

/** The results are read to the end before any is written, so the target may be the source. They are written as one. */
export async function runOutput(
  context: ExecutionContext,
  namespace: NamespaceRef,
  output: Output,
  command: Document,
): Promise<void> {
  refuseScripts([command]);
  const settings = pick(command, ['bypassDocumentValidation']);
  const plan = await new Reader(context, namespace).plan(output.source);
  const target = await targetNamed(context, ...(await locate(context, namespace, output.into)));
  const isOut = output.stage === '$out';
  const requestFor = isOut ? undefined : within('$merge', () => mergeRequests(context, target, output));
  if (await ranNatively(context, namespace, output, settings)) return;

  const run = Reader.startRun(context, command);
  using hold = run.hold(output.stage);
  const documents = await run.collect(plan.open(run), hold);
  if (isOut && documents.length === 0 && target.kind === 'collection') await createIfAbsent(context, target);
  const requests = documents.map((statement): WriteRequest => requestFor?.(statement) ?? { kind: 'insert', statement });
  if (isOut) requests.unshift({ kind: 'delete', statement: documentOf({ q: new Map(), limit: 0 }) });
  const options = merged(settings, pick(command, ['let']));
  const write = async (): Promise<void> => {
    const result = await runWrites(context, target, { kind: 'writes', requests, options, reports: [] }, false);
    if (output.options.get('whenNotMatched') !== 'fail' || result.get('updateCount') === BigInt(requests.length))
      return;
    throw new TriviumError(
      'CONSTRAINT_VIOLATION',
      '$merge: A document has no match in the target, and whenNotMatched is "fail".',
    );
  };
  await context.atomically(write, { repeatable: true });
}
