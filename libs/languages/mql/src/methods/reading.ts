import { asDocument, asDocuments, asInteger, asText, isTruthy, malformed, type Maybe } from '@trivium/documents';
import { type Document, documentOf, isList, type Value } from '@trivium/values';
import type { Call, Method, Methods, Read } from './operation';
import { documentOrEmpty, merged, optionsOf, pick } from './options';

const READ_OPTIONS = ['collation', 'hint', 'let', 'maxTimeMS'];
const FIND_OPTIONS = [...READ_OPTIONS, 'projection', 'sort', 'skip', 'limit'];
/** Calls that only say how the shell fetches or prints. */
const COSMETIC = [
  'toArray',
  'pretty',
  'batchSize',
  'comment',
  'allowDiskUse',
  'readConcern',
  'readPref',
  'noCursorTimeout',
];
const COUNTING = ['count', 'size', 'itcount'];
const STEPPING = ['next', 'tryNext', 'hasNext'];

/** `.sort(x)` and its kin, as the options that they set. */
const chained = ({ modifiers }: Call, allowed: readonly string[]): Document =>
  pick(new Map(modifiers.map(({ name, args }) => [name, args[0] ?? null])), allowed);

const aggregateCommand = (collection: string, pipeline: readonly Value[], options: Document): Document =>
  merged(documentOf({ aggregate: collection, pipeline }), pick(options, READ_OPTIONS));

/** Leaves out what asks for nothing: a limit of 0, an empty sort. A negative limit counts as its size. */
function paging(options: Document): { skip?: number; limit?: number } {
  const [skip, limit] = [asInteger(options.get('skip') ?? 0, 0), Math.abs(asInteger(options.get('limit') ?? 0))];
  return { skip: skip || undefined, limit: limit || undefined };
}

const unlessEmpty = (value: Maybe): Document | undefined =>
  documentOrEmpty(value).size > 0 ? asDocument(value) : undefined;

function count(collection: string, filter: Maybe, options: Document): Read {
  const { skip, limit } = paging(options);
  const stages = Object.entries({ $match: documentOrEmpty(filter), $skip: skip, $limit: limit, $count: 'count' })
    .map(([name, operand]) => documentOf({ [name]: operand }))
    .filter((stage) => stage.size > 0);
  return { kind: 'read', command: aggregateCommand(collection, stages, options), result: { kind: 'count' } };
}

function find(call: Call, fixed: Document): Read {
  const [filter, projection, written] = call.args;
  const options = merged(
    documentOf({ projection }),
    optionsOf(written, FIND_OPTIONS),
    chained(call, FIND_OPTIONS),
    fixed,
  );
  const counting = call.modifiers.find(({ name }) => COUNTING.includes(name));
  if (counting) {
    // As in the shell, a bare count() pays no heed to skip and limit.
    const isPaged = counting.name !== 'count' || isTruthy(counting.args[0]);
    return count(call.collection, filter, isPaged ? options : pick(options, READ_OPTIONS));
  }
  const command = documentOf({
    find: call.collection,
    filter: documentOrEmpty(filter),
    projection: unlessEmpty(options.get('projection')),
    sort: unlessEmpty(options.get('sort')),
    ...paging(options),
  });
  return { kind: 'read', command: merged(command, pick(options, READ_OPTIONS)) };
}

/** A statement makes its own cursor, so these ask about its first document. */
function stepped({ modifiers }: Call, read: (fixed: Document) => Read): Read {
  const at = modifiers.findIndex(({ name }) => STEPPING.includes(name));
  const [step, stray] = at < 0 ? [] : modifiers.slice(at);
  if (!step) return read(new Map());
  if (stray) throw malformed(`${stray.name}() cannot follow ${step.name}().`).within({ span: stray.span });
  const first = read(documentOf({ limit: 1 }));
  if (first.result) throw malformed(`${step.name}() takes a cursor, not a count.`).within({ span: step.span });
  return step.name === 'hasNext' ? { ...first, result: { kind: 'hasNext' } } : first;
}

const counter: Method = {
  maxArguments: 2,
  build: ({ collection, args: [filter, options] }) =>
    count(collection, filter, optionsOf(options, [...READ_OPTIONS, 'skip', 'limit'])),
};

function aggregation(call: Call, fixed: Document): Read {
  const [first = [], second] = call.args;
  // The shell also takes the stages as separate arguments.
  const [stages, written] = isList(first) ? [first, second] : [call.args, undefined];
  const options = merged(
    optionsOf(written, [...READ_OPTIONS, 'bypassDocumentValidation']),
    chained(call, READ_OPTIONS),
  );
  const isCount = call.modifiers.some(({ name }) => name === 'itcount');
  const pipeline = [...asDocuments(stages), ...(isCount ? [documentOf({ $count: 'count' })] : [])];
  const writes = pipeline.at(-1)?.has('$out') || pipeline.at(-1)?.has('$merge');
  if (fixed.has('limit') && !writes) pipeline.push(documentOf({ $limit: fixed.get('limit') }));
  const command = merged(
    aggregateCommand(call.collection, pipeline, options),
    pick(options, ['bypassDocumentValidation']),
  );
  return { kind: 'read', command, result: isCount ? { kind: 'count' } : undefined };
}

export const aggregate: Method = {
  maxArguments: Infinity,
  modifiers: [...COSMETIC, ...STEPPING, 'maxTimeMS', 'itcount'],
  build: (call) => stepped(call, (fixed) => aggregation(call, fixed)),
};

export const readingMethods: Methods = {
  find: {
    maxArguments: 3,
    modifiers: [...FIND_OPTIONS, ...COSMETIC, ...COUNTING, ...STEPPING],
    build: (call) => stepped(call, (fixed) => find(call, fixed)),
  },
  findOne: { maxArguments: 3, build: (call) => find(call, documentOf({ limit: 1 })) },
  aggregate,
  count: counter,
  countDocuments: counter,
  estimatedDocumentCount: {
    maxArguments: 1,
    build: ({ collection, args }) => count(collection, undefined, optionsOf(args[0], ['maxTimeMS'])),
  },

  dataSize: {
    maxArguments: 0,
    build({ collection }) {
      const total = documentOf({ _id: null, size: documentOf({ $sum: documentOf({ $bsonSize: '$$ROOT' }) }) });
      const command = aggregateCommand(collection, [documentOf({ $group: total })], new Map());
      return { kind: 'read', command, result: { kind: 'size' } };
    },
  },

  distinct: {
    maxArguments: 3,
    build({ collection, args: [field, filter, options] }) {
      const path = asText(field);
      // The store gives the distinct values of the top field. Arrays and the rest of the path are opened afterwards.
      const pipeline = [
        documentOf({ $match: documentOrEmpty(filter) }),
        documentOf({ $match: new Map([[path, documentOf({ $exists: true })]]) }),
        documentOf({ $group: documentOf({ _id: `$${path.split('.')[0]}` }) }),
      ];
      const command = aggregateCommand(collection, pipeline, optionsOf(options, READ_OPTIONS));
      return { kind: 'read', command, result: { kind: 'distinct', path } };
    },
  },
};
