import type { Span } from '@trivium/errors';
import {
  constant,
  type Expression,
  invoke,
  listOf,
  type Match,
  type Step,
  typeOf,
  type Variable,
  writesIn,
} from '@trivium/graphs';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import type { Scope, Typed } from './scope';

// Every expression that reads the graph is a subquery that gives a list, or something made of one.

const collecting = (steps: readonly Step[], result: Variable): Expression => ({
  kind: 'subquery',
  steps,
  result,
  args: [],
});

export function checkSubquery(
  query: Syntax.Query,
  scope: Scope,
  mode: 'exists' | 'count' | 'collect',
  span: Span,
): Typed {
  const { analysis } = scope;
  const { steps, columns } = analysis.subquery(query, scope);
  if (writesIn(steps).length > 0)
    throw syntaxError('InvalidClauseComposition', 'A subquery in an expression cannot change the graph.', span);
  if (mode === 'collect') {
    const [column, another] = columns ?? [];
    if (!column || another)
      throw syntaxError('InvalidClauseComposition', 'COLLECT must return exactly one column.', span);
    return { expression: collecting(steps, column.variable), type: listOf(column.type) };
  }
  const variable = analysis.newVariable();
  const enough: Step[] =
    mode === 'exists'
      ? [
          { kind: 'aggregate', keys: [], calls: [] },
          { kind: 'slice', limit: constant(1n) },
        ]
      : [];
  const counting: Step = {
    kind: 'aggregate',
    keys: [],
    calls: [{ variable, name: 'count', args: [], distinct: false }],
  };
  const count = invoke('head', collecting([...steps, ...enough, counting], variable));
  if (mode === 'count') return { expression: count, type: typeOf('integer') };
  return { expression: { kind: 'comparison', operators: ['>'], args: [count, constant(0n)] }, type: typeOf('boolean') };
}

export const elementsOf = ({ first, hops }: Syntax.PathPattern): Syntax.ElementPattern[] => [
  first,
  ...hops.flatMap(({ relationship, node }) => [
    ...(relationship.group ? elementsOf(relationship.group) : [relationship]),
    node,
  ]),
];

/** Whether the pattern matches or, for `shortestPath` and `allShortestPaths`, what it matches. */
export function checkPatternExpression(path: Syntax.PathPattern, scope: Scope, mode: 'exists' | 'value'): Typed {
  const { span } = path;
  for (const { variable } of elementsOf(path)) {
    if (!variable || scope.find(variable.text)) continue;
    const hint = 'A pattern in an expression cannot bring in a variable; use EXISTS { ... }.';
    throw syntaxError('UndefinedVariable', `The variable "${variable.text}" is not defined.`, variable.span, hint);
  }
  const name = { text: ' path', span };
  const match: Syntax.Clause = { kind: 'match', optional: false, paths: [{ ...path, variable: name }], span };
  const items = [{ expression: { kind: 'variable', name: name.text, args: [], span }, span }] as const;
  if (mode === 'exists')
    return checkSubquery({ branches: [[{ ...match, paths: [path] }]], unions: [] }, scope, mode, span);
  const paths = checkSubquery(
    { branches: [[match, { kind: 'return', projection: { items }, span }]], unions: [] },
    scope,
    'collect',
    span,
  );
  return path.shortest === 'all' ? paths : { expression: invoke('head', paths.expression), type: typeOf('path') };
}

/** A relationship holds only the ids of its ends. */
export function checkEndNode(relationship: Expression, end: 'left' | 'right', { analysis }: Scope): Typed {
  const [variable, left, right] = [analysis.newVariable(), analysis.newVariable(), analysis.newVariable()];
  const match: Match = {
    kind: 'match',
    nodes: [left, right].map((node) => ({ variable: node, labels: [] })),
    relationships: [{ variable, types: [], left, right, direction: 'right' }],
    bound: [variable],
    derived: [],
    conditions: [],
  };
  const steps: Step[] = [{ kind: 'project', items: [{ variable, expression: relationship }] }, match];
  return { expression: invoke('head', collecting(steps, end === 'left' ? left : right)), type: typeOf('node') };
}
