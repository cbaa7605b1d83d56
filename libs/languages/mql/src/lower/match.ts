import type { Expr } from '@trivium/algebra';
import {
  approximate,
  type Approximation,
  type Condition,
  connectives,
  exactly,
  isExact,
  isPosition,
  not,
  type Test,
} from '@trivium/documents';
import { isList, notNull, types } from '@trivium/values';
import { fieldTest } from '../tables/filter';
import { lowerExpression } from './expressions';
import { truthOf } from './operators/logic';
import type { Site } from './site';
import type { Stream } from './stream';
import { type Matches, termAt } from './term';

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
  const test = term.kind === 'scalar' ? fieldTest(term.expr, leaf, site.environment) : undefined;
  return site.sampledNames && typeof test?.maybe === 'boolean' ? undefined : test;
}

/** A filter as SQL, with MongoDB's meaning: two-valued, and never true across types. */
export const lowerCondition = (condition: Condition, site: Site): Approximation<Expr> =>
  approximate(condition, {
    ...connectives,
    leaf: (leaf) => lowerLeaf(leaf, site),
    expression: (expression) => truthOf(lowerExpression(expression, site)),
  });
