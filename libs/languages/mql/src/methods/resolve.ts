import { asText, malformed } from '@trivium/documents';
import { didYouMean, notSupported, type Span, TriviumError } from '@trivium/errors';
import type { Value } from '@trivium/values';
import type { Link, Statement } from '../syntax/parser';
import { at, type Bindings, isConstant, type Term, valueOf } from '../syntax/term';
import { syntaxError } from '../syntax/tokens';
import { collectionDefinitions, collectionName, databaseMethods } from './defining';
import type { Method, Methods, Operation } from './operation';
import { readingMethods } from './reading';
import { writingMethods } from './writing';

const collectionMethods: Methods = { ...readingMethods, ...writingMethods, ...collectionDefinitions };

/** By what they are called on. */
export const methodNames = {
  database: Object.keys(databaseMethods),
  collection: Object.keys(collectionMethods),
  cursor: [...new Set(Object.values(collectionMethods).flatMap((method) => method.modifiers ?? [])), 'explain'],
};

/** Real methods of the shell that we know and do not run. */
const REFUSED = [
  'mapReduce',
  'forEach',
  'map',
  'eval',
  'watch',
  'runCommand',
  'adminCommand',

  'tailable',
  'min',
  'max',
];

export interface Step {
  /** Set by `getSiblingDB`. */
  readonly namespace: string | undefined;
  readonly collection: string;
  readonly operation: Operation;
}

/** A statement whose method is known, and whose arguments may not be yet. */
export interface Invocation {
  readonly method: string;
  readonly span: Span;
  readonly isDefinition: boolean;
  /** Set by `explain()`. */
  readonly explain?: { readonly analyze: boolean };
  /** Present where no argument differs from run to run. */
  readonly constant?: Step;
  bind(bindings: Bindings): Step;
}

function unknownMethod({ name, span }: Link, known: readonly string[]): TriviumError {
  if (REFUSED.includes(name)) return notSupported(`The method ${name}()`, { span });
  return new TriviumError('UNKNOWN_FUNCTION', `Unknown method ${name}().`, { span, hint: didYouMean(name, known) });
}

function methodFor(link: Link, modifiers: readonly Link[], methods: Methods): Method {
  const method = Object.hasOwn(methods, link.name) ? methods[link.name] : undefined;
  if (!method) throw unknownMethod(link, Object.keys(methods));
  if ((link.args ?? []).length > method.maxArguments) {
    throw malformed(`${link.name}() takes at most ${method.maxArguments} arguments.`).within({ span: link.span });
  }
  const stray = modifiers.find(({ name, args }) => !args || !method.modifiers?.includes(name));
  if (stray) throw unknownMethod(stray, method.modifiers ?? []);
  return method;
}

export function resolve(statement: Statement): Invocation {
  const explain = statement.find(({ name, args }) => name === 'explain' && args);
  // Polypheny lets the leading `db.` be left out.
  const links = statement.filter((link, index) => link !== explain && !(index === 0 && link.name === 'db'));
  const take = (name: string): Term | undefined =>
    links[0]?.name === name && links[0].args ? (links.shift()?.args?.[0] ?? null) : undefined;
  // It also takes a namespace in the place of `db`, before this one method.
  const inPlaceOfDb = links[0] === statement[0] && !links[0]?.args && links[1]?.name === 'createCollection';
  const sibling = inPlaceOfDb ? links.shift()?.name : take('getSiblingDB');
  const named = take('getCollection');
  const path = links
    .splice(
      0,
      links.findIndex(({ args }) => args),
    )
    .map(({ name }) => name);
  const [link, ...modifiers] = links;
  if (!link?.args || (named !== undefined && path.length > 0)) {
    throw syntaxError(
      'Expected a method call, as in db.collection.find().',
      statement.at(-1)?.span ?? { start: 0, end: 0 },
    );
  }
  const collection = named === undefined && path.length > 0 ? path.join('.') : named;
  const method = methodFor(link, modifiers, collection === undefined ? databaseMethods : collectionMethods);

  const build = (evaluate: (term: Term) => Value): Step =>
    at(link.span, () => {
      const name = collection === undefined ? '' : collectionName(evaluate(collection));
      const chain = modifiers.map((each) => ({ ...each, args: (each.args ?? []).map(evaluate) }));
      const operation = method.build({ collection: name, args: (link.args ?? []).map(evaluate), modifiers: chain });
      return { namespace: sibling === undefined ? undefined : asText(evaluate(sibling)), collection: name, operation };
    });
  const isFixed = statement.every(({ args = [] }) => args.every(isConstant));
  const constant = isFixed ? build((term) => (isConstant(term) ? term : null)) : undefined;
  const verbosity = explain?.args?.[0];
  return {
    method: link.name,
    span: link.span,
    isDefinition: method.isDefinition ?? false,
    explain: explain && {
      analyze: verbosity === true || verbosity === 'executionStats' || verbosity === 'allPlansExecution',
    },
    constant,
    bind: (bindings) => constant ?? build((term) => valueOf(term, bindings)),
  };
}
