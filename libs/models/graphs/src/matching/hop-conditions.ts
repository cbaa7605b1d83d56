import { isVolatile } from '../functions/table';
import { declaredBy, substitute } from '../query/hoist';
import {
  type Expression,
  invoke,
  type Match,
  type PatternRelationship,
  reference,
  type Variable,
} from '../query/query';
import { hasSubquery, variablesOf } from '../query/walk';

/** The variable that stands for each item of the list, if the list holds all the relationships or nodes of the repetition. */
function hopVariable(
  list: Expression,
  { variable, repetition }: PatternRelationship,
  { derived }: Match,
): Variable | undefined {
  const resolved = (expression: Expression | undefined): Expression | undefined =>
    derived.find((item) => expression?.kind === 'variable' && item.variable === expression.variable)?.expression ??
    expression;
  const call = resolved(list);
  const path = resolved(call?.args[0]);
  if (
    call?.kind !== 'call' ||
    !path ||
    (path.kind !== 'path' && path.kind !== 'variable') ||
    !variablesOf(path).has(variable)
  )
    return undefined;
  return call.name === 'relationships' ? repetition?.item : call.name === 'nodes' ? repetition?.node : undefined;
}

function hopCondition(condition: Expression, relationship: PatternRelationship, match: Match): Expression[] {
  const [loop] = condition.args;
  if (condition.kind !== 'call' || !['ALL', 'NONE'].includes(condition.name) || loop?.kind !== 'comprehension')
    return [];
  const [list, , test] = loop.args;
  const variable = list && hopVariable(list, relationship, match);
  if (
    !variable ||
    !test ||
    hasSubquery(test) ||
    isVolatile(test) ||
    declaredBy(match).some((own) => variablesOf(test).has(own))
  )
    return [];
  const onHop = substitute(test, new Map([[loop.item, reference(variable)]]));
  return [condition.name === 'ALL' ? onHop : invoke('NOT', onHop)];
}

/**
 * Lets a traversal drop a hop as soon as it breaks a condition on the whole path, such as
 * `all(r IN relationships(p) WHERE r.open)`. The condition itself stays.
 */
export const withHopConditions = (match: Match): Match => ({
  ...match,
  relationships: match.relationships.map((relationship) => {
    const { repetition } = relationship;
    if (!repetition) return relationship;
    const more = match.conditions.flatMap((condition) => hopCondition(condition, relationship, match));
    return { ...relationship, repetition: { ...repetition, conditions: [...repetition.conditions, ...more] } };
  }),
});
