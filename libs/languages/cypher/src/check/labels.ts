import { constant, type Expression, invoke } from '@trivium/graphs';
import type { LabelExpression } from '../syntax/tree';

export function labelCondition(subject: Expression, labels: LabelExpression): Expression {
  switch (labels.kind) {
    case 'label':
      return invoke('hasLabel', subject, constant(labels.name));
    case 'wildcard':
      return invoke('hasLabel', subject);
    case 'not':
      return invoke('NOT', labelCondition(subject, labels.operand));
    case 'and':
    case 'or':
      return { kind: labels.kind, args: labels.operands.map((operand) => labelCondition(subject, operand)) };
  }
}

/** The names in `A:B` or in `A|B`; undefined for any other form. */
export function plainNames(labels: LabelExpression | undefined, joinedBy: 'and' | 'or'): string[] | undefined {
  if (!labels) return [];
  const operands = labels.kind === joinedBy ? labels.operands : [labels];
  const names = operands.flatMap((operand) => (operand.kind === 'label' ? [operand.name] : []));
  return names.length === operands.length ? [...new Set(names)] : undefined;
}
