import {
  asDocument,
  compileOnValues,
  isOperatorDocument,
  type Maybe,
  onlyField,
  referencesIn,
  variableOf,
} from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import { isDocument, isList } from '@trivium/values';
import { pathsInExpression } from '../tables/needed-fields';
import { arrayLowerings } from './operators/arrays';
import { dateLowerings } from './operators/dates';
import { logicLowerings } from './operators/logic';
import { numberLowerings } from './operators/numbers';
import { textLowerings } from './operators/text';
import type { Lowerings, Site } from './site';
import { constant, deferred, fieldsTerm, narrowed, sizeOf, type Term, termAt } from './term';

const lowerings: Lowerings = {
  ...logicLowerings,
  ...numberLowerings,
  ...textLowerings,
  ...dateLowerings,
  ...arrayLowerings,
  $let(operand, site) {
    const variables = new Map(site.variables);
    for (const [name, value] of asDocument(asDocument(operand).get('vars'))) {
      const term = site.lower(value);
      if (!term || name === 'CURRENT') return undefined;
      variables.set(name, term);
    }
    return site.lower(asDocument(operand).get('in'), { variables });
  },
};

/** A comparison writes each operand several times, so nested ones would grow exponentially. */
const MAX_SIZE = 500;

function referenced(reference: string, { stream, variables, environment }: Site): Term | undefined {
  const [name = '', ...path] = (
    reference.startsWith('$$') ? reference.slice(2) : `CURRENT.${reference.slice(1)}`
  ).split('.');
  const isRoot = name === 'CURRENT' || name === 'ROOT';
  return termAt(isRoot ? stream.root : (variables.get(name) ?? constant(environment.constants.get(name))), path);
}

/** The expression as the evaluator runs it, on just the fields and variables that it names. */
function evaluated(expression: Maybe, { stream: { root }, variables, environment }: Site): Term {
  const references = referencesIn(expression);
  const names = [...variables.keys()].filter((name) => references.some((reference) => variableOf(reference) === name));
  const paths = pathsInExpression(expression);
  const evaluate = compileOnValues(expression, environment, names);
  const inputs = [narrowed(root, paths), ...names.flatMap((name) => variables.get(name) ?? [])];
  const term = deferred(inputs, ([fields, ...values]) => evaluate(asDocument(fields), values));
  if (names.length + paths.length > 0) return term;
  try {
    return constant(evaluate(new Map(), []));
  } catch (error) {
    // It may stand where it is never evaluated.
    if (error instanceof TriviumError) return term;
    throw error;
  }
}

function inSql(expression: Maybe, site: Site): Term | undefined {
  if (typeof expression === 'string' && expression.startsWith('$')) return referenced(expression, site);
  if (!isDocument(expression)) return isList(expression) ? undefined : constant(expression);
  if (!isOperatorDocument(expression))
    return fieldsTerm(Array.from(expression, ([name, inner]) => [name, lowerExpression(inner, site)]));
  const [name, operand] = onlyField(expression);
  if (!Object.hasOwn(lowerings, name) || referencesIn(expression).length === 0) return undefined;
  const term = lowerings[name]?.(operand, {
    ...site,
    lower: (inner, changes) => lowerExpression(inner, { ...site, ...changes }),
  });
  const isFolded = term?.kind === 'constant' || (term?.kind === 'scalar' && term.expr.kind === 'literal');
  return term && sizeOf(term) <= MAX_SIZE && !(isFolded && site.sampledNames) ? term : undefined;
}

/** An expression in SQL's terms where they mean the same, and otherwise deferred to the evaluator. It must not be random. */
export const lowerExpression = (expression: Maybe, site: Site): Term =>
  inSql(expression, site) ?? evaluated(expression, site);
