import { type Expression, reference, type Step, type Variable } from '../query/query';
import type { Relation } from './relation';
import { propertyTerm } from './term';

/**
 * Has the steps after a plan read properties from its columns, so that no node is built for each row just to be asked for
 * them. It stops at a step that drops variables, or that needs whole elements anyway.
 *
 *   RETURN toUpper(o.status)   =>   WITH o.status AS s  RETURN toUpper(s)
 */
export function overColumns(
  steps: readonly Step[],
  relation: Relation,
  newVariable: (name: string) => Variable,
): Step[] {
  const variables = new Map<string, Variable>();
  const rewrite = (expression: Expression): Expression => {
    const [owner] = expression.args;
    if (expression.kind !== 'property' || owner?.kind !== 'variable')
      return { ...expression, args: expression.args.map(rewrite) };
    const element = relation.terms.get(owner.variable);
    // A collection's columns depend on its sample.
    const isExact = element?.kind === 'element' && element.entity?.kind !== 'collection';
    const term = isExact ? propertyTerm(element, expression.key) : undefined;
    if (!term) return expression;
    const id = `${owner.variable.slot} ${expression.key}`;
    const variable = variables.get(id) ?? newVariable(`${owner.variable.name}.${expression.key}`);
    variables.set(id, variable);
    relation.terms.set(variable, term);
    return reference(variable);
  };
  const within = <T extends { readonly expression: Expression }>(item: T): T => ({
    ...item,
    expression: rewrite(item.expression),
  });

  const rewritten: Step[] = [];
  for (const step of steps) {
    if (step.kind === 'filter') rewritten.push({ ...step, conditions: step.conditions.map(rewrite) });
    else if (step.kind === 'project') rewritten.push({ ...step, items: step.items.map(within) });
    else if (step.kind === 'sort') rewritten.push({ ...step, keys: step.keys.map(within) });
    else if (step.kind === 'unwind') rewritten.push({ ...step, list: rewrite(step.list) });
    else if (step.kind === 'slice') rewritten.push(step);
    else {
      if (step.kind === 'aggregate')
        rewritten.push({ ...step, calls: step.calls.map((call) => ({ ...call, args: call.args.map(rewrite) })) });
      break;
    }
  }
  return [...rewritten, ...steps.slice(rewritten.length)];
}
