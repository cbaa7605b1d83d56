import type { Expr } from '@trivium/algebra';
import {
  allOf,
  approximate,
  type Approximation,
  asDocument,
  compileCondition,
  type Condition,
  conjunctsOf,
  connectives,
  exactly,
  isExact,
  isPosition,
  not,
  parseFilter,
  type Test,
} from '@trivium/documents';
import { isList, notNull, types, type Value } from '@trivium/values';
import { arrayTest, fieldTest } from '../tables/filter';
import { pathsInCondition } from '../tables/needed-fields';
import { lowerExpression } from './expressions';
import { truthOf } from './operators/logic';
import type { Site } from './site';
import type { Stream } from './stream';
import { deferred, type Matches, narrowed, termAt } from './term';

type Leaf = Extract<Condition, { kind: 'field' | 'element' }>;

/** Whether a `$lookup` finds a document that passes. */
function someMatch(matches: Matches, test: (inner: Stream) => Test | undefined): Test | undefined {
  const inner = matches.open();
  const condition = test(inner);
  if (condition === undefined || condition === false) return condition;
  inner.filter(condition);
  return { kind: 'subquery', mode: 'exists', plan: inner.plan, type: notNull(types.boolean) };
}

function onMatches(matches: Matches, leaf: Leaf, site: Site): Test | undefined {
  const passing =
    (condition: Condition) =>
    (stream: Stream): Test | undefined => {
      const lowered = lowerCondition(condition, { ...site, stream });
      return isExact(lowered) ? lowered.maybe : undefined;
    };
  const { path } = matches;
  if (leaf.kind === 'element')
    return path.length === 0 && !leaf.onValue ? someMatch(matches, passing(leaf.condition)) : undefined;
  const { operator, operand } = leaf;
  const hasAny = (): Test => someMatch(matches, () => true) ?? false;
  if (path.length > 0 && !path.some(isPosition)) return someMatch(matches, passing({ ...leaf, path }));
  if (path.length > 0) return path.join('.') === '0' && operator === '$exists' ? hasAny() : undefined;
  const asksForNone =
    (operator === '$size' && operand === 0) || (operator === '$eq' && isList(operand) && operand.length === 0);
  return asksForNone ? not(hasAny()) : undefined;
}

function lowerLeaf(leaf: Leaf, site: Site): Approximation<Expr> | undefined {
  const term = termAt(site.stream.root, leaf.path);
  const exact = (test: Test | undefined): Approximation<Expr> | undefined =>
    test === undefined ? undefined : exactly(test);
  if (term?.kind === 'matches') return exact(onMatches(term, leaf, site));
  if (leaf.kind !== 'field' || !term) return undefined;
  if (leaf.operator === '$exists' && 'missing' in term) return exactly(not(term.missing));
  if (term.kind !== 'scalar' && term.kind !== 'cell') return undefined;
  const test = (term.kind === 'cell' ? arrayTest : fieldTest)(term.expr, leaf, site.environment);
  return site.sampledNames && typeof test?.maybe === 'boolean' ? undefined : test;
}

/** A filter as SQL, with MongoDB's meaning: two-valued, and never true across types. */
export const lowerCondition = (condition: Condition, site: Site): Approximation<Expr> =>
  approximate(condition, {
    ...connectives,
    leaf: (leaf) => lowerLeaf(leaf, site),
    expression: (expression) => truthOf(lowerExpression(expression, site)),
  });

/** False if some of its conditions are left as guards of the stream. */
export function lowerMatch(filter: Value, site: Site): boolean {
  const { stream, environment, variables } = site;
  const conditions = conjunctsOf(parseFilter(asDocument(filter)));
  const parts = conditions.map((condition) => ({ condition, test: lowerCondition(condition, site) }));
  stream.filter(allOf(parts.map(({ test }) => test.maybe)));
  const left = parts.filter(({ test }) => !isExact(test));
  // A `$lookup`'s pipeline is lowered whole or not at all.
  if (left.length === 0 || variables.size > 0) return left.length === 0;
  const condition: Condition = { kind: 'and', conditions: left.map((part) => part.condition) };
  const matches = compileCondition(condition, environment);
  const read = narrowed(stream.root, pathsInCondition(condition));
  stream.guards = [...stream.guards, deferred([read], ([document]) => matches(asDocument(document)))];
  return false;
}
