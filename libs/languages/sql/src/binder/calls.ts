import { call, cast, type Expr, findOperator } from '@trivium/algebra';
import { didYouMean, notSupported, TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import { sqlFunctions } from '../functions';
import { type Call, dotted, lastOf, spanOf } from '../syntax/expression';
import { bindAggregate, bindWindowCall } from './aggregates';
import { positionalArguments, withDefaults } from './arguments';
import { type ContextValue, contextValues, currentSetting } from './context-values';
import { hasRole } from './has-role';
import { bindAll } from './nested';
import { withJsonClauses } from './json-clauses';
import { textLiteral } from './literals';
import type { Scope } from './scope';
import { gatherSet, unnested } from './set-functions';
import { findSourceFunction, sourceFunctionValue } from './source-functions';
import { apply, converted } from './typing';

const trims = { BOTH: 'trim', LEADING: 'ltrim', TRAILING: 'rtrim' };

/** JDBC's names for time units. */
const unitOf = (word: string): string => word.replace(/^SQL_TSI_/i, '').replace(/^FRAC_SECOND$/i, 'MICROSECOND');

export function bindCall(scope: Scope, node: Call): Expr {
  const name = node.name.length === 1 ? node.name[0].name.toLowerCase() : '';
  const found = findOperator(name);
  const operator = found?.internal ? undefined : found;
  if (node.over && operator && operator.kind !== 'scalar') return bindWindowCall(scope, node, operator.name);
  if (operator?.kind === 'aggregate' || name === 'group_id') return bindAggregate(scope, node, operator?.name ?? name);
  if (operator?.kind === 'window')
    throw new TriviumError('INVALID_STATEMENT', `${name.toUpperCase()} needs an OVER clause.`, { span: node.span });
  const expr = operator ? bindBuiltIn(scope, node, operator.name) : bindOther(scope, node);
  const misplaced =
    (node.distinct && 'DISTINCT') ?? (node.orderBy && 'ORDER BY') ?? (node.filter && 'FILTER') ?? (node.over && 'OVER');
  if (!misplaced) return expr;
  throw new TriviumError(
    'INVALID_STATEMENT',
    `${dotted(node.name)} is not an aggregate, so it takes no ${misplaced}.`,
    { span: node.span },
  );
}

function bindBuiltIn(scope: Scope, node: Call, operator: string): Expr {
  const { binding } = scope;
  const { span } = node;
  const { defaults, returnsSet } = findOperator(operator) ?? {};
  if (defaults) return apply(binding, operator, withDefaults(scope, node, defaults), span);
  const nodes = positionalArguments(node);
  const args = withJsonClauses(scope, node, operator, bindAll(scope, nodes));
  const [first, second] = nodes;
  if (node.side) return apply(binding, trims[node.side], args.toReversed(), span);
  if ((operator === 'floor' || operator === 'ceil') && second)
    return apply(binding, `${operator}_to`, args.toReversed(), span);
  if (operator.startsWith('timestamp') && first?.kind === 'literal')
    return apply(binding, operator, args.with(0, textLiteral(unitOf(first.text))), span);
  if (operator === 'age' && args.length === 1)
    return apply(binding, operator, [cast(binding.clock(), types.date), ...args], span);
  if (node.escaped && operator === 'log') return apply(binding, 'ln', args, span);
  if (node.escaped && operator === 'length') return call(operator, [apply(binding, 'rtrim', args, span)]);
  const expr = apply(binding, dotted(node.name).toLowerCase(), args, span);
  if (returnsSet) return gatherSet(scope, node, expr);
  return node.returning ? converted(binding, expr, node.returning, span) : expr;
}

function bindOther(scope: Scope, node: Call): Expr {
  const word = dotted(node.name).toUpperCase();
  const value = contextValues.find(({ names, calls }) => names.includes(word) || calls.includes(word));
  if (value) return value.bind(scope, precisionOf(node, value));
  if (word === 'UNNEST') {
    const [array, excess] = bindAll(scope, positionalArguments(node));
    if (array && !excess) return gatherSet(scope, node, unnested(scope.binding, array));
    throw new TriviumError('INVALID_ARGUMENT', 'Outside FROM, UNNEST takes one array.', { span: node.span });
  }
  if (word === 'CURRENT_SETTING') return currentSetting(scope, bindAll(scope, positionalArguments(node)), node.span);
  if (word === 'PG_HAS_ROLE') return hasRole(scope, bindAll(scope, positionalArguments(node)), node.span);
  const { found, others } = findSourceFunction(scope, node.name);
  if (found) return sourceFunctionValue(scope, node, found);
  const span = spanOf(node.name);
  if (word.startsWith('ST_')) throw notSupported(`The geometry function ${word}`, { span });
  if (sqlFunctions.some(({ name, isTableFunction }) => isTableFunction && name === word))
    throw new TriviumError('INVALID_STATEMENT', `${word} gives a table, so it can stand only in FROM.`, { span });
  const hint = didYouMean(lastOf(node.name).name, [...others, ...sqlFunctions.map(({ name }) => name)]);
  throw new TriviumError('UNKNOWN_FUNCTION', `There is no function "${dotted(node.name)}".`, { span, hint });
}

function precisionOf(node: Call, { takesPrecision }: ContextValue): number | undefined {
  const [precision, excess] = positionalArguments(node);
  if (!precision) return undefined;
  if (takesPrecision && !excess && precision.kind === 'literal' && /^[0-6]$/.test(precision.text))
    return Number(precision.text);
  const takes = takesPrecision ? 'a precision from 0 to 6' : 'no arguments';
  throw new TriviumError('INVALID_ARGUMENT', `${dotted(node.name).toUpperCase()} takes ${takes}.`, { span: node.span });
}
