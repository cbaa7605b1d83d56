import { notSupported, required } from '@trivium/errors';
import {
  type Assignment,
  constant,
  describeType,
  type Expression,
  invoke,
  listOf,
  type Match,
  mayBe,
  type PatternRelationship,
  reference,
  type StaticType,
  type Step,
  type Stride,
  typeOf,
  type Variable,
} from '@trivium/graphs';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import { ExpressionChecker } from './expressions';
import { labelCondition, plainNames } from './labels';
import { Scope } from './scope';

export const NODE = typeOf('node');
export const RELATIONSHIP = typeOf('relationship');

export const equal = (left: Expression, right: Expression): Expression => ({
  kind: 'comparison',
  operators: ['='],
  args: [left, right],
});

export const propertyOf = (variable: Variable, key: string): Expression => ({
  kind: 'property',
  key,
  args: [reference(variable)],
});

/** The variable that the name already stands for, which must be able to hold the type. */
export function existing(name: Syntax.Name | undefined, type: StaticType, scope: Scope): Variable | undefined {
  const binding = name && scope.find(name.text);
  if (!name || !binding || mayBe(binding.type, type.kinds)) return binding?.variable;
  const message = `"${name.text}" is used as a ${describeType(type)}, but is of type ${describeType(binding.type)}.`;
  throw syntaxError('VariableTypeConflict', message, name.span);
}

/** Declares a path's variable, if it has one, as made of its parts. */
export function namePath(name: Syntax.Name | undefined, parts: readonly Variable[], scope: Scope): Assignment[] {
  return name
    ? [{ variable: scope.declare(name, typeOf('path')), expression: { kind: 'path', args: parts.map(reference) } }]
    : [];
}

/** The entries of a map that is written out in a pattern. */
export function entriesOf(properties: Syntax.Expression | undefined): [key: string, value: Syntax.Expression][] {
  if (!properties) return [];
  if (properties.kind === 'map') return properties.args.map((value, index) => [properties.keys[index] ?? '', value]);
  const hint = 'Name each property, as in {id: $map.id}.';
  throw syntaxError(
    'InvalidParameterUse',
    'A parameter cannot stand for the properties to match.',
    properties.span,
    hint,
  );
}

/** Gathers the paths of one MATCH, declaring their variables in the scope. */
class MatchBuilder {
  private readonly labels = new Map<Variable, Set<string>>();
  private readonly relationships: PatternRelationship[] = [];
  private readonly bound = new Set<Variable>();
  private readonly derived: Assignment[] = [];
  private readonly conditions: Expression[] = [];
  /** An element's conditions may name variables from further on in the pattern, so they are checked last. */
  private readonly deferred: (() => void)[] = [];

  /** What earlier clauses have set, which is all that a quantified path can see from outside. */
  private readonly earlier: Scope;

  constructor(private readonly scope: Scope) {
    this.earlier = new Scope(scope.analysis);
    for (const [name, binding] of scope.bindings) this.earlier.bind(name, binding);
  }

  /** Gives its nodes and relationships in turn. */
  addPath(path: Syntax.PathPattern): Variable[] {
    let left = this.addNode(path.first);
    const parts = [left];
    if (path.shortest && (path.hops.length !== 1 || (path.hops[0]?.relationship.length?.min ?? 0) > 1))
      throw syntaxError(
        'InvalidRelationshipPattern',
        'A shortest path has one relationship, whose least length is 0 or 1.',
        path.span,
      );
    for (const hop of path.hops) {
      const { group } = hop.relationship;
      if (group && path.shortest)
        throw syntaxError(
          'InvalidRelationshipPattern',
          'shortestPath takes no quantified path.',
          path.span,
          'Use SHORTEST 1.',
        );
      const relationship = group
        ? this.addGroup(group, hop.relationship)
        : this.addRelationship(hop.relationship, path.shortest);
      const right = this.addNode(hop.node);
      this.relationships.push({ ...relationship, left, right });
      parts.push(relationship.variable, right);
      left = right;
    }
    this.derived.push(...namePath(path.subpath, parts, this.scope), ...namePath(path.variable, parts, this.scope));
    this.deferred.push(() => this.conditions.push(...new ExpressionChecker(this.scope).conjuncts(path.where)));
    return parts;
  }

  build(where?: Syntax.Expression): Match {
    for (const check of this.deferred) check();
    return {
      kind: 'match',
      nodes: Array.from(this.labels, ([variable, labels]) => ({ variable, labels: [...labels] })),
      relationships: this.relationships,
      bound: [...this.bound],
      derived: this.derived,
      conditions: [...this.conditions, ...new ExpressionChecker(this.scope).conjuncts(where)],
    };
  }

  private addNode(node: Syntax.ElementPattern): Variable {
    const known = existing(node.variable, NODE, this.scope);
    const variable = known ?? this.scope.declare(node.variable, NODE);
    if (known && !this.labels.has(known)) this.bound.add(known);
    const labels = plainNames(node.labels, 'and');
    this.labels.set(variable, new Set([...(this.labels.get(variable) ?? []), ...(labels ?? [])]));
    this.constrain(node, labels === undefined, variable, this.conditions, this.scope);
    return variable;
  }

  private addRelationship(
    pattern: Syntax.RelationshipPattern,
    shortest?: 'one' | 'all',
  ): Omit<PatternRelationship, 'left' | 'right'> {
    const { variable: name, direction, length, span } = pattern;
    const types = plainNames(pattern.labels, 'or');
    if (plainNames(pattern.labels, 'and')?.[1])
      throw syntaxError('UnexpectedSyntax', 'A relationship has only one type.', span, 'Write :A|B.');
    const known = existing(name, length ? listOf(RELATIONSHIP) : RELATIONSHIP, this.scope);
    if (
      this.relationships.some(({ variable }) => variable === known) ||
      this.derived.some(({ variable }) => variable === known)
    )
      throw syntaxError('RelationshipUniquenessViolation', 'A relationship cannot appear twice in one pattern.', span);
    if (!length && !shortest) {
      const variable = known ?? this.scope.declare(name, RELATIONSHIP);
      if (known) this.bound.add(known);
      this.constrain(pattern, !types, variable, this.conditions, this.scope);
      return { variable, types: types ?? [], direction };
    }
    if (name && !length) throw notSupported('A variable on a single relationship in a shortest path', { span });

    const variable = this.scope.analysis.newVariable();
    const list = invoke('relationships', reference(variable));
    if (known) this.conditions.push(equal(list, reference(known)));
    else if (name) this.derived.push({ variable: this.scope.declare(name, listOf(RELATIONSHIP)), expression: list });
    // In the pattern's own WHERE the name stands for one relationship.
    const inner = this.scope.child();
    const item = inner.shadow(name ?? { text: '', span }, RELATIONSHIP);
    const conditions: Expression[] = [];
    this.constrain(pattern, !types, item, conditions, inner);
    const repetition = {
      min: 1,
      max: 1,
      ...length,
      item,
      node: this.scope.analysis.newVariable(),
      conditions,
      shortest,
    };
    return { variable, types: types ?? [], direction, repetition };
  }

  /** Inside the parentheses a name stands for one element, and outside for the list of them, one for each repetition. */
  private addGroup(
    path: Syntax.PathPattern,
    { length, span }: Syntax.RelationshipPattern,
  ): Omit<PatternRelationship, 'left' | 'right'> {
    if (path.subpath || path.hops.length === 0 || path.hops.some(({ relationship }) => relationship.length))
      throw syntaxError(
        'InvalidRelationshipPattern',
        'A quantified path has relationships of length one, and no name.',
        span,
      );
    const { analysis } = this.scope;
    const variable = analysis.newVariable();
    const elements = [path.first, ...path.hops.flatMap(({ relationship, node }) => [relationship, node])];
    for (const [position, { variable: name }] of elements.entries()) {
      if (!name || elements.slice(0, position).some((other) => other.variable?.text === name.text)) continue;
      const isNode = position % 2 === 0;
      const place = [position >> 1, path.hops.length].map((number) => constant(BigInt(number)));
      this.derived.push({
        variable: this.scope.declare(name, listOf(isNode ? NODE : RELATIONSHIP)),
        expression: invoke(isNode ? 'groupNodes' : 'groupRelationships', reference(variable), ...place),
      });
    }

    const inner = new MatchBuilder(this.earlier.child());
    const parts = inner.addPath(path);
    const once = inner.build();
    const result = analysis.newVariable();
    const derived: Assignment[] = [{ variable: result, expression: { kind: 'path', args: parts.map(reference) } }];
    const from = (start: Variable): Stride => ({
      start,
      paths: { kind: 'subquery', steps: [{ ...once, bound: [start], derived }], result, args: [] },
    });
    const group = { forward: from(required(parts[0])), backward: from(required(parts.at(-1))) };
    const [item, node] = [analysis.newVariable(), analysis.newVariable()];
    return {
      variable,
      types: [],
      direction: 'right',
      repetition: { ...required(length), item, node, conditions: [], group },
    };
  }

  private constrain(
    pattern: Syntax.ElementPattern,
    testsLabels: boolean,
    variable: Variable,
    into: Expression[],
    scope: Scope,
  ): void {
    const entries = entriesOf(pattern.properties);
    this.deferred.push(() => {
      const checker = new ExpressionChecker(scope);
      if (testsLabels && pattern.labels)
        into.push(labelCondition(reference(variable), pattern.labels, checker.labelNames));
      for (const [key, value] of entries) into.push(equal(propertyOf(variable, key), checker.check(value).expression));
      into.push(...checker.conjuncts(pattern.where));
    });
  }
}

export function checkMatch(
  paths: readonly Syntax.PathPattern[],
  where: Syntax.Expression | undefined,
  scope: Scope,
): Step[] {
  const builder = new MatchBuilder(scope);
  for (const path of paths) builder.addPath(path);
  const { selector, span } = paths.find((path) => path.selector) ?? {};
  if (!selector || !span) return [builder.build(where)];
  if (paths.length > 1 || paths[0]?.shortest)
    throw syntaxError('UnexpectedSyntax', 'A path with a selector must be the only one in its MATCH.', span);
  // Conditions inside the pattern choose the paths to select from. The WHERE comes after the selection.
  const match = builder.build();
  const conditions = new ExpressionChecker(scope).conjuncts(where);
  return [match.relationships.length > 0 ? { ...match, selector } : match, { kind: 'filter', conditions }];
}
