import {
  asBoolean,
  asChoice,
  asDocument,
  asDocuments,
  asList,
  asOptions,
  isOperatorDocument,
  isReplacement,
  malformed,
  type Maybe,
  onlyField,
  optional,
  unknownOperator,
} from '@trivium/documents';
import { type Document, documentOf, isList, type Value } from '@trivium/values';
import type { FindAndModify, Method, Methods, WriteRequest, Writes } from './operation';
import { documentOrEmpty, merged, optionsOf, pick } from './options';

const COMMAND_OPTIONS = ['ordered', 'let', 'bypassDocumentValidation', 'maxTimeMS'];
const DELETE_OPTIONS = ['collation', 'hint'];
const REPLACE_OPTIONS = [...DELETE_OPTIONS, 'upsert', 'sort'];
const UPDATE_OPTIONS = [...REPLACE_OPTIONS, 'arrayFilters'];

const UPDATE_REPORTS = ['matchedCount', 'modifiedCount', 'upsertedCount', 'upsertedId'];
const BULK_REPORTS = [
  'insertedCount',
  'insertedIds',
  'matchedCount',
  'modifiedCount',
  'deletedCount',
  'upsertedCount',
  'upsertedIds',
];

function asUpdate(update: Maybe): Value {
  if (isList(update) ? update.length > 0 : isOperatorDocument(update)) return update ?? null;
  throw malformed('An update needs operators such as $set, or a pipeline.');
}

function asReplacement(replacement: Maybe): Value {
  if (isReplacement(asDocument(replacement))) return replacement ?? null;
  throw malformed('A replacement may not hold update operators.');
}

const insertion = (document: Maybe): WriteRequest => ({ kind: 'insert', statement: asDocument(document) });

function updating(filter: Maybe, u: Value, multi: boolean, options: Document): WriteRequest {
  if (multi && options.has('sort')) throw malformed('Only an update of one document takes a sort.');
  if (multi && isReplacement(u)) throw malformed('Only one document can be replaced.');
  optional(options.get('upsert'), asBoolean);
  return {
    kind: 'update',
    statement: merged(documentOf({ q: asDocument(filter), u, multi }), pick(options, UPDATE_OPTIONS)),
  };
}

const deletion = (filter: Maybe, limit: number, options: Document): WriteRequest => ({
  kind: 'delete',
  statement: merged(documentOf({ q: documentOrEmpty(filter), limit }), pick(options, DELETE_OPTIONS)),
});

/** A write that is both a method and an operation of bulkWrite. */
interface Model {
  /** Its arguments, as bulkWrite names them. */
  readonly arguments: readonly string[];
  readonly options: readonly string[];
  readonly reports: readonly string[];
  request(args: readonly Maybe[], options: Document): WriteRequest;
}

const updateModel = (multi: boolean): Model => ({
  arguments: ['filter', 'update'],
  options: UPDATE_OPTIONS,
  reports: UPDATE_REPORTS,
  request: ([filter, update], options) => updating(filter, asUpdate(update), multi, options),
});

const deleteModel = (limit: number): Model => ({
  arguments: ['filter'],
  options: DELETE_OPTIONS,
  reports: ['deletedCount'],
  request: ([filter], options) => deletion(filter, limit, options),
});

const models = new Map<string, Model>([
  ['insertOne', { arguments: ['document'], options: [], reports: [], request: ([document]) => insertion(document) }],
  ['updateOne', updateModel(false)],
  ['updateMany', updateModel(true)],
  ['deleteOne', deleteModel(1)],
  ['deleteMany', deleteModel(0)],
  [
    'replaceOne',
    {
      arguments: ['filter', 'replacement'],
      options: REPLACE_OPTIONS,
      reports: UPDATE_REPORTS,
      request: ([filter, replacement], options) => updating(filter, asReplacement(replacement), false, options),
    },
  ],
]);

function writes(requests: readonly WriteRequest[], options: Document, reports: readonly string[]): Writes {
  if (requests.length === 0) throw malformed('At least one document or operation is required.');
  return { kind: 'writes', requests, options: pick(options, COMMAND_OPTIONS), reports };
}

const methodOf = (model: Model): Method => ({
  maxArguments: model.arguments.length + 1,
  build({ args }) {
    const options = optionsOf(args[model.arguments.length], [...model.options, ...COMMAND_OPTIONS]);
    return writes([model.request(args, options)], options, model.reports);
  },
});

function bulkRequest(operation: Value): WriteRequest {
  const [name, written] = onlyField(operation);
  const model = models.get(name);
  if (!model) throw unknownOperator('bulkWrite operation', name, models.keys());
  const options = asOptions(written, model.arguments, model.options);
  return model.request(
    model.arguments.map((argument) => options.get(argument)),
    options,
  );
}

/** As in Polypheny, each of the three takes a document or an array. */
const insert: Method = {
  maxArguments: 2,
  build: ({ args: [documents, options] }) =>
    writes((isList(documents) ? documents : [documents]).map(insertion), optionsOf(options, COMMAND_OPTIONS), [
      'insertedCount',
      isList(documents) ? 'insertedIds' : 'insertedId',
    ]),
};

const FIND_AND_MODIFY_OPTIONS = [...UPDATE_OPTIONS, 'let', 'bypassDocumentValidation', 'maxTimeMS'];

function findAndModify(collection: string, fields: Document, options: Document): FindAndModify {
  if (fields.has('update') === (fields.get('remove') === true))
    throw malformed('Either an update or remove is required.');
  asDocuments(options.get('arrayFilters') ?? []);
  const command = merged(documentOf({ findAndModify: collection }), fields, pick(options, FIND_AND_MODIFY_OPTIONS));
  return { kind: 'findAndModify', command };
}

const findOneAnd = (change?: (written: Maybe) => Value): Method => ({
  maxArguments: change ? 3 : 2,
  build({ collection, args }) {
    const allowed = [...FIND_AND_MODIFY_OPTIONS, 'projection', 'returnDocument', 'returnNewDocument', 'new'];
    const options = optionsOf(args[change ? 2 : 1], allowed);
    const returned = optional(options.get('returnDocument'), (each) =>
      asChoice(each, ['before', 'after', 'Before', 'After']),
    );
    const isNew = returned
      ? returned.toLowerCase() === 'after'
      : asBoolean(options.get('returnNewDocument') ?? options.get('new') ?? false);
    const effect = change ? { update: change(args[1]), new: isNew } : { remove: true };
    return findAndModify(
      collection,
      documentOf({ query: asDocument(args[0]), fields: options.get('projection'), ...effect }),
      options,
    );
  },
});

export const writingMethods: Methods = {
  ...Object.fromEntries(Array.from(models, ([name, model]) => [name, methodOf(model)])),
  insert,
  insertOne: insert,
  insertMany: insert,
  findOneAndUpdate: findOneAnd(asUpdate),
  findOneAndReplace: findOneAnd(asReplacement),
  findOneAndDelete: findOneAnd(),

  bulkWrite: {
    maxArguments: 2,
    build: ({ args: [operations, options] }) =>
      writes(asList(operations).map(bulkRequest), optionsOf(options, COMMAND_OPTIONS), BULK_REPORTS),
  },

  update: {
    maxArguments: 4,
    build({ args: [filter, update, third, multi] }) {
      const written = typeof third === 'boolean' ? documentOf({ upsert: third, multi }) : third;
      const options = optionsOf(written, [...UPDATE_OPTIONS, ...COMMAND_OPTIONS, 'multi']);
      const change = isReplacement(update) ? asReplacement(update) : asUpdate(update);
      return writes(
        [updating(filter, change, asBoolean(options.get('multi') ?? false), options)],
        options,
        UPDATE_REPORTS,
      );
    },
  },

  remove: {
    maxArguments: 2,
    build({ args: [filter, second] }) {
      const written = typeof second === 'boolean' ? documentOf({ justOne: second }) : second;
      const options = optionsOf(written, [...DELETE_OPTIONS, ...COMMAND_OPTIONS, 'justOne']);
      return writes(
        [deletion(asDocument(filter), asBoolean(options.get('justOne') ?? false) ? 1 : 0, options)],
        options,
        ['deletedCount'],
      );
    },
  },

  save: {
    maxArguments: 1,
    build({ args: [document] }) {
      const _id = asDocument(document).get('_id');
      if (_id === undefined) return writes([insertion(document)], new Map(), ['insertedCount', 'insertedId']);
      const filter = documentOf({ _id: documentOf({ $eq: _id }) });
      return writes(
        [updating(filter, asReplacement(document), false, documentOf({ upsert: true }))],
        new Map(),
        UPDATE_REPORTS,
      );
    },
  },

  findAndModify: {
    maxArguments: 1,
    build({ collection, args: [written] }) {
      const own = ['query', 'update', 'remove', 'new', 'fields'];
      const options = optionsOf(written, [...own, ...FIND_AND_MODIFY_OPTIONS]);
      return findAndModify(collection, pick(options, own), options);
    },
  },
};
