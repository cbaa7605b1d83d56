import { constant, type Expression, invoke } from '@trivium/graphs';
import type * as Syntax from '../syntax/tree';

type LabelExpression = Syntax.LabelExpression;

/** Checks the expression of a computed label. */
type NamesChecker = (names: Syntax.Expression) => Expression;

export function labelCondition(subject: Expression, labels: LabelExpression, check: NamesChecker): Expression {
  switch (labels.kind) {
    case 'label':
      return invoke('hasLabel', subject, constant(labels.name));
    case 'wildcard':
      return invoke('hasLabel', subject);
    case 'computed':
      return invoke(labels.any ? 'hasAnyLabel' : 'hasAllLabels', subject, invoke('labelNames', check(labels.names)));
    case 'not':
      return invoke('NOT', labelCondition(subject, labels.operand, check));
    case 'and':
    case 'or':
      return { kind: labels.kind, args: labels.operands.map((operand) => labelCondition(subject, operand, check)) };
  }
}

/** The labels in `:A:$(names)`, as a write takes them; undefined for any other form. */
export function writtenLabels(
  labels: LabelExpression | undefined,
  check: NamesChecker,
): { labels: string[]; computed?: Expression } | undefined {
  const operands = labels?.kind === 'and' ? labels.operands : labels ? [labels] : [];
  const computed = operands.flatMap((operand) => (operand.kind === 'computed' && !operand.any ? [operand.names] : []));
  const names = operands.flatMap((operand) => (operand.kind === 'label' ? [operand.name] : []));
  if (names.length + computed.length < operands.length) return undefined;
  const lists = computed.map((each) => invoke('labelNames', check(each)));
  return {
    labels: [...new Set(names)],
    computed: lists.length > 0 ? lists.reduce((left, right) => invoke('+', left, right)) : undefined,
  };
}

/** The names in `A:B` or in `A|B`; undefined for any other form. */
export function plainNames(labels: LabelExpression | undefined, joinedBy: 'and' | 'or'): string[] | undefined {
  if (!labels) return [];
  const operands = labels.kind === joinedBy ? labels.operands : [labels];
  const names = operands.flatMap((operand) => (operand.kind === 'label' ? [operand.name] : []));
  return names.length === operands.length ? [...new Set(names)] : undefined;
}
