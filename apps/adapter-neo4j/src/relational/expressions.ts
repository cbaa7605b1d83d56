import { type Call, type Expr, type OperatorSupport, withoutFolding } from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import { type DataType, DateValue, formatType, TimestampValue } from '@trivium/values';
import { guarded } from './guards';
import { scalarOperators, type Site } from './operators';
import { isConstant, type Scope, type Statement, type Term } from './statement';

export function findRendering<R extends OperatorSupport>(
  renderings: Readonly<Record<string, readonly R[]>>,
  { operator, args }: Pick<Call, 'operator' | 'args'>,
  resultType: DataType,
): R {
  const accepts = ({ args: kinds, result }: R): boolean =>
    (!result || result.includes(resultType.kind)) &&
    (!kinds || args.every(({ type }, index) => (kinds[index] ?? kinds.at(-1))?.includes(type.kind)));
  const found = renderings[operator]?.find(accepts);
  if (found) return found;
  throw notSupported(`${operator.toUpperCase()} on (${args.map((arg) => formatType(arg.type)).join(', ')}) at Neo4j`);
}

const mirrored: Readonly<Record<string, string>> = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

/** With constants, these are not TRUE for a value of another type, in Cypher as in SQL. */
const selective = new Set([...Object.keys(mirrored), 'in', 'in_array', 'like', 'starts_with', 'ends_with']);

/** Renders expressions over the columns in scope. */
export class Expressions {
  constructor(
    private readonly statement: Statement,
    private readonly scope: Scope,
  ) {}

  term(expr: Expr): Term {
    if (expr.kind === 'column') return required(this.scope.get(expr.id), `column ${expr.id}`);
    return { text: expr.kind === 'call' && !isConstant(expr) ? this.call(expr) : this.statement.constant(expr) };
  }

  value(expr: Expr): string {
    return guarded(this.term(expr), this.statement);
  }

  /** For WHERE, where FALSE and UNKNOWN are one. That lets a property stay bare, and so its index be used. */
  condition(expr: Expr): string {
    if (expr.kind !== 'call' || isConstant(expr)) return this.value(expr);
    const { operator, args } = expr;
    if (operator === 'and' || operator === 'or') {
      return `(${args.map((arg) => this.condition(arg)).join(` ${operator.toUpperCase()} `)})`;
    }
    const [subject, operand] = args;
    if (!selective.has(operator) || !subject || !operand || withoutFolding(expr).folding) return this.call(expr);
    const opposite = mirrored[operator];
    if (opposite && isConstant(subject))
      return this.condition({ ...expr, operator: opposite, args: [operand, subject] });
    if (!this.term(subject).property || !args.slice(1).every(isConstant)) return this.call(expr);
    return this.propertyCondition(expr, subject, operand);
  }

  private propertyCondition(call: Call, subject: Expr, operand: Expr): string {
    const { operator } = call;
    const property = this.term(subject).text;
    switch (subject.type.kind) {
      case 'date':
      case 'timestamp':
        return `(${[...this.dayBounds(property, operator, operand), this.call(call)].join(' AND ')})`;
      case 'double':
        // Above every number lies NaN, which no range of an index reaches.
        if (operator.startsWith('>') || Number.isNaN(this.statement.evaluate(operand))) return this.call(call);
        return `(${property} ${operator} ${this.statement.constant(operand)})`;
      default:
        return this.call(call, (arg) => this.term(arg).text);
    }
  }

  /** Loose bounds for an index, in each of the three types that SQL sees as points in time. */
  private dayBounds(property: string, operator: string, operand: Expr): string[] {
    const value = this.statement.evaluate(operand);
    const date = value instanceof TimestampValue ? value.date : value;
    if (!(operator in mirrored) || !(date instanceof DateValue) || Math.abs(date.days) > 1e8) return [];
    const bound = (comparison: string, days: number): string => {
      const day = this.statement.bind(new DateValue(days));
      const forms = [day, `localdatetime({date: ${day}})`, `datetime({date: ${day}, timezone: 'UTC'})`];
      return `(${forms.map((form) => `${property} ${comparison} ${form}`).join(' OR ')})`;
    };
    return [
      ...(operator.startsWith('<') ? [] : [bound('>=', date.days - 1)]),
      ...(operator.startsWith('>') ? [] : [bound('<', date.days + 1)]),
    ];
  }

  private call(written: Call, render = (arg: Expr): string => this.value(arg)): string {
    const { statement } = this;
    const { args: operands, folding } = withoutFolding(written);
    const call = { ...written, args: operands };
    const rendered: string[] = [];
    const arg = (index: number): string => (rendered[index] ??= render(required(call.args[index])));
    const args = (): string[] => call.args.map((_, index) => arg(index));
    const site: Site = {
      call,
      folding,
      statement,
      arg,
      args,
      stored: (index) => this.term(required(call.args[index])).text,
      term: (index) => this.term(required(call.args[index])),
      using(body) {
        if (args().every((text) => /^\$?\w+$/.test(text))) return body(...args());
        const name = statement.variable();
        return `[${name} IN [[${args().join(', ')}]] | ${body(...call.args.map((_, index) => `${name}[${index}]`))}][0]`;
      },
    };
    return findRendering(scalarOperators, call, call.type).render(site);
  }
}
