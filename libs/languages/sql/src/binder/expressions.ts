import { type Expr, FALSE, literal } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { inZone, isJsonb, types } from '@trivium/values';
import {
  type Case,
  type Element,
  type Expression,
  type InList,
  type IntervalLiteral,
  type Operation,
  operation,
  type Slice,
  type TypedLiteral,
} from '../syntax/expression';
import { bindCall } from './calls';
import { tryCastIn } from './casts';
import { bindLiteral, intervalLiteral, NULL, numberLiteral, textLiteral, typedLiteral } from './literals';
import { memberOf, resolveName, wholeRow } from './names';
import { bindAll, bindCondition, bindExpression } from './nested';
import type { Scope } from './scope';
import { bindQuantified, bindSubquery } from './subqueries';
import { applySymbol } from './symbols';
import { apply, converted, widenSamplesIfUnlike } from './typing';

export function bindExpressionNode(scope: Scope, node: Expression): Expr {
  const { binding } = scope;
  const { span } = node;
  switch (node.kind) {
    case 'literal':
      return bindLiteral(node);
    case 'typedLiteral':
      return bindTypedLiteral(scope, node);
    case 'interval':
      return bindInterval(scope, node);
    case 'parameter':
      return binding.parameter(node);
    case 'reference':
      return resolveName(scope, node.name).expr;
    case 'star':
    case 'default': {
      const row = node.kind === 'star' ? wholeRow(scope, node.qualifier) : undefined;
      if (row) return row;
      throw new TriviumError('SYNTAX_ERROR', `${node.kind === 'star' ? '*' : 'DEFAULT'} cannot stand here.`, { span });
    }
    case 'operation':
      return bindOperation(scope, node);
    case 'inList':
      return bindInList(scope, node);
    case 'quantified':
      return bindQuantified(scope, node);
    case 'subquery':
      return bindSubquery(scope, node);
    case 'case':
      return bindCase(scope, node);
    case 'cast':
      return (node.orNull ? tryCastIn : converted)(binding, bindExpression(scope, node.operand), node.type, span);
    case 'call':
      return bindCall(scope, node);
    case 'row':
    case 'array':
      return apply(binding, node.kind, bindAll(scope, node.items), span);
    case 'element':
      return bindElement(scope, node);
    case 'slice':
      return bindSlice(scope, node);
    case 'member':
      return memberOf(binding, bindExpression(scope, node.operand), node.name);
  }
}

function bindOperation(scope: Scope, { operator, operands, span }: Operation): Expr {
  const [first, low = first, high = first] = operands;
  const applied = (name: string, ...extra: Expr[]): Expr =>
    apply(scope.binding, name, [...bindAll(scope, operands), ...extra], span);
  const between = (from: Expression, to: Expression): Expression =>
    operation('AND', [operation('>=', [first, from], span), operation('<=', [first, to], span)], span);
  switch (operator) {
    case 'AND':
    case 'OR':
      return apply(
        scope.binding,
        operator.toLowerCase(),
        operands.map((operand) => bindCondition(scope, operand)),
        span,
      );
    case 'IS NULL':
      return nullTest(scope, first, 'is_null');
    case 'IS NOT NULL':
      return nullTest(scope, first, 'is_not_null');
    case 'IS UNKNOWN':
      return apply(scope.binding, 'is_null', [bindCondition(scope, first)], span);
    case 'BETWEEN':
      return bindExpression(scope, between(low, high));
    case 'BETWEEN SYMMETRIC':
      return bindExpression(scope, operation('OR', [between(low, high), between(high, low)], span));
    case 'AT TIME ZONE':
      return apply(scope.binding, 'timezone', bindAll(scope, operands).toReversed(), span);
    case '+':
    case '-':
      if (operands.length > 1) return applied(operator);
      // The sign is part of a number, or the least INTEGER would be a BIGINT.
      if (first.kind === 'literal' && first.form === 'number')
        return numberLiteral(operator.replace('+', '') + first.text, span);
      return applied(operator === '-' ? 'negate' : 'positive');
    default:
      if (operator.startsWith('IS JSON ')) return applied('is_json', textLiteral(operator.slice('IS JSON '.length)));
      return applySymbol(scope.binding, operator, bindAll(scope, operands), span);
  }
}

/** Type rules take operands as arguments, of which the stack holds only so many. */
const LONGEST_IN_LIST = 30_000;

function bindInList(scope: Scope, { operand, items, span }: InList): Expr {
  const runs = Array.from({ length: Math.ceil(items.length / LONGEST_IN_LIST) }, (_, run) =>
    apply(
      scope.binding,
      'in',
      bindAll(scope, [operand, ...items.slice(run * LONGEST_IN_LIST, (run + 1) * LONGEST_IN_LIST)]),
      span,
    ),
  );
  if (runs.length > 0) return apply(scope.binding, 'or', runs, span);
  bindExpression(scope, operand);
  return FALSE;
}

/** A row IS NULL if all its fields are, and IS NOT NULL if none is. */
function nullTest(scope: Scope, operand: Expression, test: string): Expr {
  const { span } = operand;
  const values = bindAll(scope, operand.kind === 'row' ? operand.items : [operand]);
  return apply(
    scope.binding,
    'and',
    values.map((value) => apply(scope.binding, test, [value], span)),
    span,
  );
}

function bindCase(scope: Scope, { operand, branches, otherwise, span }: Case): Expr {
  const tests = branches.map(({ when }) => {
    const [first = { kind: 'default', span }] = when;
    return bindCondition(scope, operand ? { kind: 'inList', operand, items: when, span: first.span } : first);
  });
  const results = [
    ...branches.map(({ result }) => bindExpression(scope, result)),
    otherwise ? bindExpression(scope, otherwise) : NULL,
  ];
  widenSamplesIfUnlike(scope.binding, results);
  return apply(
    scope.binding,
    'case',
    results.flatMap((result, index) => [tests[index] ?? [], result].flat()),
    span,
  );
}

/** `a[1]` is an element, and `d['name']` a field. */
function bindElement(scope: Scope, { operand, index, span }: Element): Expr {
  const owner = bindExpression(scope, operand);
  if (index.kind === 'literal' && index.form === 'string' && !(scope.binding.isPostgres && isJsonb(owner.type)))
    return memberOf(scope.binding, owner, { name: index.text, quoted: true, span });
  return apply(scope.binding, 'item', [owner, bindExpression(scope, index)], span);
}

function bindSlice(scope: Scope, { operand, from, to, span }: Slice): Expr {
  const bound = (node: Expression | undefined, absent: number): Expr =>
    node ? bindExpression(scope, node) : literal(absent, types.integer);
  return apply(
    scope.binding,
    'array_slice',
    [bindExpression(scope, operand), bound(from, 1), bound(to, 2 ** 31 - 1)],
    span,
  );
}

function bindTypedLiteral({ binding }: Scope, { text, type, span }: TypedLiteral): Expr {
  const checked = (): Expr => typedLiteral(text, inZone(type, binding.zone), span);
  if (type.kind === 'decimal' || type.kind === 'text') return checked();
  const expr = converted(binding, textLiteral(text), type, span);
  // One that does not convert is refused now, while its place is known.
  if (expr.kind === 'call' && expr.args[0]?.kind === 'literal') checked();
  return expr;
}

function bindInterval(scope: Scope, { value, from, to, span }: IntervalLiteral): Expr {
  if (value.kind === 'literal' && value.form !== 'null') {
    return from ? intervalLiteral(value.text, from, to, span) : typedLiteral(value.text, types.interval, span);
  }
  if (!from || to)
    throw new TriviumError('SYNTAX_ERROR', 'An INTERVAL of a computed value takes exactly one unit.', { span });
  return apply(
    scope.binding,
    'multiply_interval',
    [intervalLiteral('1', from, undefined, span), bindExpression(scope, value)],
    span,
  );
}
