import { didYouMean, required, type Span } from '@trivium/errors';
import {
  ANY_TYPE,
  aritiesOf,
  callName,
  constant,
  cypherError,
  describeType,
  type Expression,
  findAggregate,
  functionNames,
  invoke,
  itemOf,
  listOf,
  mayBe,
  mustBe,
  resultType,
  type StaticType,
  typeOf,
  typeOfConstant,
  unionOf,
  type ValueKind,
} from '@trivium/graphs';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import { labelCondition } from './labels';
import { type Scope, type Typed, typedReference } from './scope';
import { checkEndNode, checkPatternExpression, checkSubquery } from './subqueries';

type Of<Kind> = Syntax.Expression & { readonly kind: Kind };

/** Gives a part of an expression another meaning, or undefined to leave it its own. */
export type Override = (syntax: Syntax.Expression, checker: ExpressionChecker) => Typed | undefined;

const BOOLEAN = typeOf('boolean');
const namedFloats = new Map(Object.entries({ INF: Infinity, INFINITY: Infinity, NAN: NaN }));

const withoutProperties: readonly ValueKind[] = ['boolean', 'integer', 'float', 'string', 'list', 'path', 'bytes'];

export const isAggregateCall = (syntax: Syntax.Expression): boolean =>
  syntax.kind === 'function' && (syntax.name === 'count(*)' || findAggregate(syntax.name) !== undefined);

export function expectType({ type }: Pick<Typed, 'type'>, kinds: readonly ValueKind[], span: Span): void {
  if (mayBe(type, kinds)) return;
  throw syntaxError(
    'InvalidArgumentType',
    `Expected ${describeType({ kinds })}, but found ${describeType(type)}.`,
    span,
  );
}

export function expectArity(name: string, arities: readonly number[], { args, span }: Syntax.Expression): void {
  if (arities.includes(args.length)) return;
  const message = `The number of arguments to ${name}() must be ${arities.toSorted().join(' or ')}, not ${args.length}.`;
  throw syntaxError('InvalidNumberOfArguments', message, span);
}

function typeOfCall(name: string, args: readonly StaticType[], span: Span): StaticType {
  const type = resultType(name, args);
  if (type) return type;
  throw syntaxError(
    'InvalidArgumentType',
    `${callName(name)} cannot take (${args.map(describeType).join(', ')}).`,
    span,
  );
}

const expressionsOf = (args: readonly Typed[]): Expression[] => args.map(({ expression }) => expression);
const typesOf = (args: readonly Typed[]): StaticType[] => args.map(({ type }) => type);

const typedCall = (name: string, args: readonly Typed[], span: Span): Typed => ({
  expression: invoke(name, ...expressionsOf(args)),
  type: typeOfCall(name, typesOf(args), span),
});

/** Resolves the names in expressions, and works out and checks their types. */
export class ExpressionChecker {
  constructor(
    readonly scope: Scope,
    private readonly override?: Override,
  ) {}

  check(syntax: Syntax.Expression): Typed {
    return this.override?.(syntax, this) ?? this.checkForm(syntax);
  }

  /** Only here can a pattern stand as an expression. */
  condition(syntax: Syntax.Expression): Typed {
    const typed =
      syntax.kind === 'pattern' ? checkPatternExpression(syntax.path, this.scope, 'exists') : this.check(syntax);
    expectType(typed, BOOLEAN.kinds, syntax.span);
    return typed;
  }

  /** The parts of a WHERE that must all hold. */
  conjuncts(syntax: Syntax.Expression | undefined): Expression[] {
    const split = (expression: Expression): Expression[] =>
      expression.kind === 'and' ? expression.args.flatMap(split) : [expression];
    return syntax ? split(this.condition(syntax).expression) : [];
  }

  list(syntax: Syntax.Expression): Typed {
    const typed = this.check(syntax);
    expectType(typed, ['list'], syntax.span);
    return typed;
  }

  readonly labelNames = (syntax: Syntax.Expression): Expression => {
    const typed = this.check(syntax);
    expectType(typed, ['string', 'list'], syntax.span);
    return typed.expression;
  };

  private all(args: readonly Syntax.Expression[]): Typed[] {
    return args.map((arg) => this.check(arg));
  }

  private checkForm(syntax: Syntax.Expression): Typed {
    const { args, span } = syntax;
    switch (syntax.kind) {
      case 'literal':
        return { expression: constant(syntax.value), type: typeOfConstant(syntax.value) };
      case 'parameter':
        return {
          expression: { kind: 'parameter', index: this.scope.analysis.parameterIndex(syntax.name), args: [] },
          type: ANY_TYPE,
        };
      case 'variable':
        return this.variable(syntax.name, span);
      case 'property':
        return this.property(syntax);
      case 'function':
        return this.functionCall(syntax);
      case 'operator':
        return typedCall(
          syntax.name,
          args.map((arg) => (syntax.name === 'NOT' ? this.condition(arg) : this.check(arg))),
          span,
        );
      case 'list': {
        const items = this.all(args);
        return { expression: { kind: 'list', args: expressionsOf(items) }, type: listOf(unionOf(typesOf(items))) };
      }
      case 'map':
        return {
          expression: { kind: 'map', keys: syntax.keys, args: expressionsOf(this.all(args)) },
          type: typeOf('map'),
        };
      case 'mapProjection':
        return this.mapProjection(syntax);
      case 'and':
      case 'or':
        return {
          expression: { kind: syntax.kind, args: expressionsOf(args.map((arg) => this.condition(arg))) },
          type: BOOLEAN,
        };
      case 'chain':
        return this.chain(syntax);
      case 'comparison':
        return {
          expression: { kind: 'comparison', operators: syntax.operators, args: expressionsOf(this.all(args)) },
          type: BOOLEAN,
        };
      case 'hasLabels': {
        const subject = this.check(required(args[0]));
        expectType(subject, ['node', 'relationship'], span);
        return { expression: labelCondition(subject.expression, syntax.labels, this.labelNames), type: BOOLEAN };
      }
      case 'case':
        return this.choice(syntax);
      case 'comprehension':
        return this.comprehension(syntax);
      case 'reduce':
        return this.reduction(syntax);
      case 'subquery':
        return checkSubquery(syntax.query, this.scope, syntax.mode, span);
      case 'pattern':
        if (syntax.path.shortest) return checkPatternExpression(syntax.path, this.scope, 'value');
        throw syntaxError(
          'UnexpectedSyntax',
          'A pattern can only be a condition.',
          span,
          'Use COUNT { ... } or a pattern comprehension.',
        );
    }
  }

  private variable(name: string, span: Span): Typed {
    const binding = this.scope.find(name);
    if (binding) return typedReference(binding);
    const float = namedFloats.get(name.toUpperCase());
    if (float !== undefined) return { expression: constant(float), type: typeOfConstant(float) };
    throw syntaxError(
      'UndefinedVariable',
      `The variable "${name}" is not defined.`,
      span,
      didYouMean(name, this.scope.bindings.keys()),
    );
  }

  private property({ key, args, span }: Of<'property'>): Typed {
    const { expression, type } = this.check(required(args[0]));
    if (mustBe(type, withoutProperties)) {
      const kind = mustBe(type, ['path']) ? 'SyntaxError' : 'TypeError';
      throw cypherError(
        kind,
        'InvalidArgumentType',
        `A value of type ${describeType(type)} has no property "${key}".`,
        { span },
      );
    }
    return { expression: { kind: 'property', key, args: [expression] }, type: ANY_TYPE };
  }

  private functionCall(syntax: Of<'function'>): Typed {
    const { name, args, span } = syntax;
    if (isAggregateCall(syntax)) throw syntaxError('InvalidAggregation', 'An aggregate cannot be used here.', span);
    if (syntax.distinct)
      throw syntaxError('InvalidAggregation', `${name}() is not an aggregate, so it takes no DISTINCT.`, span);
    if (name === 'coalesce' && args.length > 0) {
      const choices = this.all(args);
      return { expression: { kind: 'coalesce', args: expressionsOf(choices) }, type: unionOf(typesOf(choices)) };
    }
    const isForm = ['coalesce', 'exists', 'startnode', 'endnode'].includes(name);
    const arities = isForm ? [1] : aritiesOf(name);
    if (arities.length === 0)
      throw syntaxError('UnknownFunction', `There is no function ${name}().`, span, didYouMean(name, functionNames));
    expectArity(name, arities, syntax);
    if (!isForm) return typedCall(name, this.all(args), span);

    const argument = required(args[0]);
    if (name === 'exists' && argument.kind === 'pattern') return this.condition(argument);
    const typed = this.check(argument);
    if (name === 'exists') return { expression: invoke('NOT', invoke('IS NULL', typed.expression)), type: BOOLEAN };
    expectType(typed, ['relationship'], argument.span);
    return checkEndNode(typed.expression, name === 'startnode' ? 'left' : 'right', this.scope);
  }

  private mapProjection({ all, args, span }: Of<'mapProjection'>): Typed {
    const [subject, entries] = [this.check(required(args[0])), this.check(required(args[1]))];
    expectType(subject, ['node', 'relationship', 'map'], span);
    const map = all
      ? invoke('mergeMaps', invoke('properties', subject.expression), entries.expression)
      : entries.expression;
    return {
      expression: {
        kind: 'case',
        hasSubject: false,
        args: [invoke('IS NULL', subject.expression), constant(null), map],
      },
      type: entries.type,
    };
  }

  private chain({ operators, args, span }: Of<'chain'>): Typed {
    const operands = args.map((arg) => (operators[0] === 'XOR' ? this.condition(arg) : this.check(arg)));
    const type = typesOf(operands).reduce((left, right, index) =>
      typeOfCall(required(operators[index - 1]), [left, right], span),
    );
    return { expression: { kind: 'chain', operators, args: expressionsOf(operands) }, type };
  }

  private choice({ hasSubject, args }: Of<'case'>): Typed {
    const isResult = (index: number): boolean =>
      index === args.length - 1 || (index > 0 && index % 2 !== Number(hasSubject));
    const parts = args.map((arg, index) => (hasSubject || isResult(index) ? this.check(arg) : this.condition(arg)));
    const type = unionOf(typesOf(parts.filter((_, index) => isResult(index))));
    return { expression: { kind: 'case', hasSubject, args: expressionsOf(parts) }, type };
  }

  private comprehension({ item: name, quantifier, args }: Of<'comprehension'>): Typed {
    const list = this.list(required(args[0]));
    const inner = new ExpressionChecker(this.scope.child(), this.override);
    const item = inner.scope.shadow(name, itemOf(list.type));
    const condition = inner.condition(required(args[1]));
    const projection = quantifier ? inner.condition(required(args[2])) : inner.check(required(args[2]));
    const until = quantifier && quantifier !== 'SINGLE' ? quantifier !== 'ALL' : undefined;
    const expression: Expression = {
      kind: 'comprehension',
      item,
      until,
      args: expressionsOf([list, condition, projection]),
    };
    return quantifier
      ? { expression: invoke(quantifier, expression), type: BOOLEAN }
      : { expression, type: listOf(projection.type) };
  }

  private reduction(syntax: Of<'reduce'>): Typed {
    const [initial, list] = [this.check(required(syntax.args[0])), this.list(required(syntax.args[1]))];
    const inner = new ExpressionChecker(this.scope.child(), this.override);
    const accumulator = inner.scope.shadow(syntax.accumulator, ANY_TYPE);
    const item = inner.scope.shadow(syntax.item, itemOf(list.type));
    const step = inner.check(required(syntax.args[2]));
    return {
      expression: { kind: 'reduce', accumulator, item, args: expressionsOf([initial, list, step]) },
      type: unionOf([initial.type, step.type]),
    };
  }
}
