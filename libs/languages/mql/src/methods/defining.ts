import {
  asBoolean,
  asInteger,
  asChoice,
  asDocument,
  asDocuments,
  asText,
  convertTo,
  malformed,
  type Maybe,
  optional,
} from '@trivium/documents';
import { notSupported } from '@trivium/errors';
import { type Document, documentOf, isNumber, isList } from '@trivium/values';
import type { Call, Definition, Listing, Method, Methods } from './operation';
import { documentOrEmpty, merged, optionsOf } from './options';
import { aggregate } from './reading';

const definition = (maxArguments: number, build: (call: Call) => Definition): Method => ({
  isDefinition: true,
  maxArguments,
  build,
});

/** The scale divides the sizes. It stands alone, or as an option. */
const stats: Method = {
  maxArguments: 1,
  build({ args: [given] }) {
    const scale = isNumber(given) ? given : optionsOf(given, ['scale']).get('scale');
    return { kind: 'list', of: 'statistics', scale: asInteger(scale ?? 1, 1) };
  },
};

const listing = (of: Listing['of']): Method => ({
  maxArguments: 0,
  modifiers: ['toArray'],
  build: () => ({ kind: 'list', of }),
});

export function collectionName(value: Maybe): string {
  const name = asText(value);
  if (name === '' || name.includes('\0')) throw malformed('A collection needs a name without the character U+0000.');
  return name;
}

/** An index as MongoDB's `createIndexes` takes it, under MongoDB's own default name. */
function indexOf(pattern: Maybe, options: Maybe): Document {
  const key = asDocument(pattern);
  if (key.size === 0) throw malformed('An index needs at least one field.');
  const name = Array.from(key, ([field, kind]) => `${field}_${asText(convertTo('string', kind))}`).join('_');
  return merged(documentOf({ key, name }), documentOrEmpty(options));
}

const createIndex = definition(2, ({ args: [key, options] }) => ({
  kind: 'createIndexes',
  indexes: [indexOf(key, options)],
}));

const placement = definition(1, () => {
  throw notSupported('A placement', { hint: 'A collection lives on the store of its namespace.' });
});

export const collectionDefinitions: Methods = {
  createIndex,
  ensureIndex: createIndex,
  createIndexes: definition(2, ({ args: [keys, options] }) => ({
    kind: 'createIndexes',
    indexes: asDocuments(keys).map((key) => indexOf(key, options)),
  })),
  dropIndex: definition(1, ({ args: [index] }) => ({
    kind: 'dropIndexes',
    indexes: [typeof index === 'string' ? index : asDocument(index)],
  })),
  dropIndexes: definition(1, ({ args: [indexes = '*'] }) => ({
    kind: 'dropIndexes',
    indexes: isList(indexes) ? indexes : [indexes],
  })),
  getIndexes: listing('indexes'),
  listIndexes: listing('indexes'),
  stats,
  drop: definition(1, ({ args: [options] }) => (optionsOf(options, []), { kind: 'drop' })),
  renameCollection: definition(2, ({ args: [to, dropTarget = false] }) => ({
    kind: 'rename',
    to: collectionName(to),
    dropTarget: asBoolean(
      typeof dropTarget === 'boolean' ? dropTarget : (optionsOf(dropTarget, ['dropTarget']).get('dropTarget') ?? false),
    ),
  })),
  addPlacement: placement,
  deletePlacement: placement,
};

const view = (name: Maybe, on: Maybe, pipeline: Maybe, options: Maybe): Definition => ({
  kind: 'createView',
  name: collectionName(name),
  on: collectionName(on),
  pipeline: asDocuments(pipeline ?? []),
  options: optionsOf(options, ['collation']),
});

export const databaseMethods: Methods = {
  aggregate,
  getCollectionNames: listing('collections'),
  getCollectionInfos: listing('collections'),
  stats,
  use: definition(1, ({ args: [name] }) => ({ kind: 'use', name: asText(name) })),
  dropDatabase: definition(0, () => ({ kind: 'dropDatabase' })),
  createView: definition(4, ({ args: [name, on, pipeline, options] }) => view(name, on, pipeline, options)),

  createCollection: {
    ...definition(2, ({ args: [name, written], modifiers }) => {
      const options = documentOrEmpty(written);
      const { viewOn, pipeline, ...others } = Object.fromEntries(options);
      if (viewOn !== undefined) return view(name, viewOn, pipeline, documentOf(others));
      return {
        kind: 'createCollection',
        name: collectionName(name),
        options,
        store: optional(modifiers[0]?.args[0], asText),
      };
    }),
    modifiers: ['store'],
  },

  show: {
    maxArguments: 1,
    build({ args: [what] }) {
      const isNamespaces = ['dbs', 'databases'].includes(asChoice(what, ['collections', 'tables', 'dbs', 'databases']));
      return { kind: 'list', of: isNamespaces ? 'namespaces' : 'collections' };
    },
  },
};
