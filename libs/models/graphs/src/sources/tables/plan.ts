import { ColumnFactory, FALSE, type PatternTerm, type Plan } from '@trivium/algebra';
import { required, TriviumError } from '@trivium/errors';
import { lowerConditions } from '../../lower/expressions';
import { joinTables, keepApart, type Placed } from '../../lower/patterns';
import { Relation } from '../../lower/relation';
import { type Reader, Selection } from '../../lower/result';
import { constant, type Expression, invoke, reference, type Variable } from '../../query/query';
import type { CypherList, CypherValue } from '../../values/value';
import type { Condition, Pattern } from '../source';
import type { Layout } from './layouts';

export interface TablePlan {
  readonly plan: Plan;
  readonly read: Reader<CypherList>;
}

/** @param elements a variable for each position in the pattern */
function expressionOf(part: Condition | PatternTerm<CypherValue>, elements: readonly Variable[]): Expression {
  const of = (inner: typeof part): Expression => expressionOf(inner, elements);
  const element = (position: number): Expression => reference(required(elements[position]));
  switch (part.kind) {
    case 'value':
      return constant(part.value);
    case 'id':
    case 'elementId':
      return invoke(part.kind.toLowerCase(), element(part.element));
    case 'property':
      return { kind: 'property', key: part.key, args: [element(part.element)] };
    case 'arithmetic':
      return { kind: 'chain', operators: [part.operator], args: [of(part.left), of(part.right)] };
    case 'compare': {
      const { operator } = part;
      const args = [of(part.left), of(part.right)];
      const isCall =
        operator === 'IN' || operator === 'STARTS WITH' || operator === 'ENDS WITH' || operator === 'CONTAINS';
      return isCall ? invoke(operator, ...args) : { kind: 'comparison', operators: [operator], args };
    }
    case 'isNull':
      return invoke('IS NULL', of(part.term));
    case 'hasLabel':
      return invoke('hasLabel', element(part.element), constant(part.label));
    case 'not':
      return invoke('NOT', of(part.condition));
    case 'and':
    case 'or':
      return { kind: part.kind, args: part.conditions.map(of) };
  }
}

/** What the runtime asks for, in one layout: elements and their ids. Undefined where no row can match. */
export function planFor({ elements, conditions, outputs }: Pattern, layout: Layout): TablePlan | undefined {
  const relation = new Relation({ columns: new ColumnFactory(), evaluate: () => undefined, subquery: () => undefined });
  const placed: Placed = [];
  joinTables(layout, placed, relation);
  keepApart(
    [...layout.links.keys()].map((position) => required(placed[position])),
    relation,
  );
  const variables = elements.map((_, slot): Variable => ({ slot, name: '' }));
  for (const variable of variables) relation.terms.set(variable, required(placed[variable.slot]));
  lowerConditions(
    conditions.map((condition) => expressionOf(condition, variables)),
    relation,
  );
  if (relation.plan.kind === 'filter' && relation.plan.conjuncts.includes(FALSE)) return undefined;

  const selection = new Selection(relation);
  const readers = outputs.map((output): Reader => {
    if (output.kind === 'element') return selection.reader(required(placed[output.element]), output.keys ?? 'all');
    if (output.kind === 'elementId') return selection.id(required(placed[output.element]));
    throw new TriviumError('INTERNAL', `Tables give no ${output.kind} of a pattern.`);
  });
  return { plan: selection.plan, read: (row) => readers.map((read) => read(row)) };
}
