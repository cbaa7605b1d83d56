import type {
  Call,
  Case,
  Expression,
  FrameEdge,
  JsonClause,
  Literal,
  Operation,
  OrderItem,
  WindowSpec,
} from '../syntax/expression';
import { infixPrecedence, Precedence, prefixPrecedence } from '../syntax/precedence';
import type { Query } from '../syntax/query';
import { commas, listed, printIdentifier, printName, printString, printType, words } from './text';

const isPrefix = ({ operator, operands }: Operation): boolean => operands.length === 1 && !operator.startsWith('IS ');

function precedenceOf(node: Expression): number {
  if (node.kind === 'inList') return Precedence.membership;
  if (node.kind !== 'operation' && node.kind !== 'quantified') return Precedence.postfix;
  const precedences = node.kind === 'operation' && isPrefix(node) ? prefixPrecedence : infixPrecedence;
  return precedences.get(node.operator.replace(/ .*/, '')) ?? Precedence.lowest;
}

function printLiteral({ form, text }: Literal): string {
  if (form === 'binary') return `X${printString(text)}`;
  return form === 'string' ? printString(text) : text;
}

/** Prints text that parses to the same tree, with parentheses only where precedence needs them. */
export abstract class ExpressionPrinter {
  abstract query(query: Query): string;

  readonly expression = (node: Expression): string => {
    switch (node.kind) {
      case 'literal':
        return printLiteral(node);
      case 'typedLiteral':
        return `${printType(node.type).replace(/\(.*/, '')} ${printString(node.text)}`;
      case 'interval': {
        const isBare = node.value.kind === 'literal' && ['string', 'number'].includes(node.value.form);
        return words(
          'INTERVAL',
          isBare ? this.expression(node.value) : `(${this.expression(node.value)})`,
          node.from,
          node.to && `TO ${node.to}`,
        );
      }
      case 'parameter':
        if (node.numbered) return `$${node.index + 1}`;
        return node.name === undefined ? '?' : `:${node.name}`;
      case 'reference':
        return printName(node.name);
      case 'star':
        return node.qualifier.length > 0 ? `${printName(node.qualifier)}.*` : '*';
      case 'default':
        return 'DEFAULT';
      case 'operation':
        return this.operation(node);
      case 'inList':
        return `${this.operand(node.operand, Precedence.membership)} IN (${commas(node.items, this.expression)})`;
      case 'quantified': {
        const among = node.among.kind === 'query' ? this.query(node.among) : this.expression(node.among);
        return `${this.operand(node.operand, precedenceOf(node))} ${node.operator} ${node.quantifier} (${among})`;
      }
      case 'subquery':
        return words(node.mode !== 'scalar' && node.mode.toUpperCase(), `(${this.query(node.query)})`);
      case 'case':
        return this.case(node);
      case 'cast':
        return `${node.orNull ? 'TRY_CAST' : 'CAST'}(${this.expression(node.operand)} AS ${printType(node.type)})`;
      case 'call':
        return node.escaped ? `{fn ${this.call(node)}}` : this.call(node);
      case 'row':
        return `${node.items.length === 1 ? 'ROW' : ''}(${commas(node.items, this.expression)})`;
      case 'array':
        return `ARRAY[${commas(node.items, this.expression)}]`;
      case 'element':
        return `${this.operand(node.operand, Precedence.postfix)}[${this.expression(node.index)}]`;
      case 'slice': {
        const bounds = [node.from, node.to].map((bound) => (bound ? this.expression(bound) : ''));
        return `${this.operand(node.operand, Precedence.postfix)}[${bounds.join(' : ')}]`;
      }
      case 'member': {
        const isClosed = node.operand.kind === 'element' || node.operand.kind === 'member';
        return `${isClosed ? this.expression(node.operand) : `(${this.expression(node.operand)})`}.${printIdentifier(node.name)}`;
      }
    }
  };

  private operand(node: Expression, least: number): string {
    return precedenceOf(node) < least ? `(${this.expression(node)})` : this.expression(node);
  }

  private operation(node: Operation): string {
    const { operator, operands } = node;
    const precedence = precedenceOf(node);
    if (isPrefix(node))
      return `${operator} ${this.operand(operands[0], precedence === Precedence.other ? precedence + 1 : precedence)}`;
    const isConnective = precedence <= Precedence.and;
    const [first, ...rest] = operands.map((operand, position) =>
      this.operand(operand, position === 0 && !isConnective ? precedence : precedence + 1),
    );
    if (isConnective) return [first, ...rest].join(` ${operator} `);
    return words(first, operator, rest.join(operator.startsWith('BETWEEN') ? ' AND ' : ' ESCAPE '));
  }

  private case({ operand, branches, otherwise }: Case): string {
    const arms = branches.map(
      ({ when, result }) => `WHEN ${commas(when, this.expression)} THEN ${this.expression(result)}`,
    );
    return words(
      'CASE',
      operand && this.expression(operand),
      arms.join(' '),
      otherwise && `ELSE ${this.expression(otherwise)}`,
      'END',
    );
  }

  call({ name, args, side, distinct, orderBy, returning, clauses = [], filter, over }: Call): string {
    // The IN of `POSITION(a IN b)` ends its first argument early.
    const least = printName(name).toUpperCase() === 'POSITION' ? Precedence.other : Precedence.lowest;
    const values = args.map((arg) =>
      words(arg.name && `${printIdentifier(arg.name)} =>`, this.operand(arg.value, least)),
    );
    const inside = words(
      side,
      distinct && 'DISTINCT',
      values.join(side ? ' FROM ' : ', '),
      returning && `RETURNING ${printType(returning)}`,
      ...clauses.map((clause) => this.jsonClause(clause)),
    );
    return words(
      `${printName(name)}(${inside})`,
      orderBy && `WITHIN GROUP (ORDER BY ${commas(orderBy, this.orderItem)})`,
      filter && `FILTER (WHERE ${this.expression(filter)})`,
      over && `OVER ${this.window(over)}`,
    );
  }

  private jsonClause({ topic, choice, value }: JsonClause): string {
    return words(choice, value && this.expression(value), topic);
  }

  protected readonly orderItem = ({ value, descending, nulls }: OrderItem): string =>
    words(this.expression(value), descending && 'DESC', nulls);

  protected window({ base, partitionBy, orderBy, frame }: WindowSpec): string {
    const edge = (bound: FrameEdge): string => words('offset' in bound && this.expression(bound.offset), bound.edge);
    const parts = words(
      base && printIdentifier(base),
      listed('PARTITION BY', partitionBy, this.expression),
      listed('ORDER BY', orderBy, this.orderItem),
      frame && `${frame.unit} BETWEEN ${edge(frame.start)} AND ${edge(frame.end)}`,
    );
    return `(${parts})`;
  }
}
