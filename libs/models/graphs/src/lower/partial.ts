import { collationOf, isInteger, isNumeric } from '@trivium/values';
import { isVolatile } from '../functions/table';
import {
  type AggregateCall,
  type Assignment,
  constant,
  type Expression,
  invoke,
  reference,
  type Step,
  type Variable,
} from '../query/query';
import { hasSubquery, partsOf } from '../query/walk';
import { lowerAggregate, type Uses } from './aggregate';
import { lowerExpression } from './expressions';
import type { Relation } from './relation';
import { type Term, typed } from './term';

const chain = (left: Expression, operator: string, right: Expression): Expression => ({
  kind: 'chain',
  operators: [operator],
  args: [left, right],
});

const choice = (...args: readonly Expression[]): Expression => ({ kind: 'case', hasSubject: false, args });

/** Whether SQL holds two values for one only if Cypher cannot tell them apart, as it can 0.0 from -0.0. */
function isFaithfulKey(term: Term | undefined): boolean {
  if (term?.kind !== 'scalar') return term?.kind === 'constant';
  const { type } = term.expr;
  return isNumeric(type) ? isInteger(type) : !collationOf(type);
}

/**
 * Where the gateway must work out a condition, a key or an operand of a grouping, the plan groups by the values that this
 * reads, and the gateway combines those partial aggregates.
 *
 *   RETURN toUpper(o.status), sum(o.qty)   =>   WITH o.status AS s, sum(o.qty) AS q  RETURN toUpper(s), sum(q)
 */
export class PartialGrouping {
  private readonly inputs = new Map<string, Variable>();
  private readonly partials: AggregateCall[] = [];
  private readonly combined: AggregateCall[] = [];
  private readonly results: Assignment[] = [];
  private isPossible = true;

  constructor(
    private readonly relation: Relation,
    private readonly uses: Uses,
    private readonly newVariable: (name: string) => Variable,
  ) {}

  /**
   * Gives the steps that take the place of these, or undefined if there are none.
   * @param putOff the filters and projections before the grouping that are not in the plan
   */
  lower(putOff: readonly Step[], { keys, calls }: Extract<Step, { kind: 'aggregate' }>): Step[] | undefined {
    const { relation } = this;
    const expressions = putOff.flatMap((step) => partsOf(step).expressions);
    if (relation.order.length > 0 || expressions.some(isVolatile)) return undefined;
    const steps = putOff.map((step): Step => {
      if (step.kind === 'filter') return { ...step, conditions: step.conditions.map((each) => this.overInputs(each)) };
      if (step.kind !== 'project') return step;
      return { ...step, items: step.items.map((item) => ({ ...item, expression: this.overInputs(item.expression) })) };
    });
    for (const call of calls) this.results.push({ variable: call.variable, expression: this.resultOf(call) });
    const partialKeys = [...keys.filter((key) => relation.terms.has(key)), ...this.inputs.values()];
    if (!this.isPossible || this.inputs.size === 0) return undefined;
    if (!lowerAggregate(partialKeys, this.partials, relation, this.uses)) return undefined;
    return [...steps, { kind: 'aggregate', keys, calls: this.combined }, { kind: 'project', items: this.results }];
  }

  /** The same, on keys of the partial groups. */
  private overInputs(expression: Expression): Expression {
    const { relation } = this;
    const [owner] = expression.kind === 'property' ? expression.args : [expression];
    const known = owner?.kind === 'variable' ? relation.terms.get(owner.variable) : undefined;
    if (owner?.kind !== 'variable' || !known || (owner !== expression && known.kind !== 'element')) {
      this.isPossible &&= !hasSubquery(expression);
      return { ...expression, args: expression.args.map((arg) => this.overInputs(arg)) };
    }
    const name = expression.kind === 'property' ? `${owner.variable.name}.${expression.key}` : owner.variable.name;
    const id = `${owner.variable.slot} ${name}`;
    const input = this.inputs.get(id) ?? this.newVariable(name);
    const term = typed(lowerExpression(expression, relation));
    this.isPossible &&= isFaithfulKey(term);
    if (term) relation.terms.set(input, term);
    this.inputs.set(id, input);
    return reference(input);
  }

  private add(calls: AggregateCall[], name: string, args: readonly Expression[], distinct = false): Expression {
    const variable = this.newVariable(name);
    calls.push({ variable, name, args, distinct });
    return reference(variable);
  }

  private resultOf(call: AggregateCall): Expression {
    const { name, args, distinct } = call;
    const partial = (operator: string, operands: readonly Expression[]): Expression =>
      this.add(this.partials, operator, operands);
    const combine = (operator: string, operand: Expression): Expression => this.add(this.combined, operator, [operand]);
    const mean = (total: Expression, count: Expression): Expression =>
      choice(
        { kind: 'comparison', operators: ['>'], args: [count, constant(0n)] },
        chain(total, '/', count),
        constant(null),
      );

    const isExtreme = name === 'min' || name === 'max';
    const isAdditive = !distinct && ['count', 'sum', 'avg'].includes(name);
    if ((isExtreme || isAdditive) && lowerAggregate([], [call], this.relation.copy(), this.uses)) {
      if (name !== 'avg') return combine(isExtreme ? name : 'sum', partial(name, args));
      return mean(combine('sum', partial('sum', [invoke('tofloat', ...args)])), combine('sum', partial('count', args)));
    }
    const operands = args.map((arg) => this.overInputs(arg));
    const [value] = operands;
    if (!isAdditive || !value) {
      this.isPossible &&= isExtreme || distinct;
      return this.add(this.combined, name, operands, distinct);
    }
    const rows = partial('count', []);
    // What cannot be added is left for the aggregate to refuse.
    const times = (factor: Expression): Expression =>
      choice(invoke('IS TYPED', value, constant(['integer', 'float', 'duration'])), chain(value, '*', factor), value);
    if (name === 'sum') return combine('sum', times(rows));
    const count = combine('sum', choice(invoke('IS NULL', value), constant(0n), rows));
    return name === 'count' ? count : mean(combine('sum', times(invoke('tofloat', rows))), count);
  }
}
