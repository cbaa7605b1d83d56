import { notSupported } from '@trivium/errors';
import {
  type Assignment,
  describeType,
  type Expression,
  invoke,
  listOf,
  type Match,
  mayBe,
  type PatternRelationship,
  reference,
  type StaticType,
  typeOf,
  type Variable,
} from '@trivium/graphs';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import { ExpressionChecker } from './expressions';
import { labelCondition, plainNames } from './labels';
import type { Scope } from './scope';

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

  constructor(private readonly scope: Scope) {}

  addPath(path: Syntax.PathPattern): void {
    let left = this.addNode(path.first);
    const parts = [left];
    if (path.shortest && (path.hops.length !== 1 || (path.hops[0]?.relationship.length?.min ?? 0) > 1))
      throw syntaxError(
        'InvalidRelationshipPattern',
        'A shortest path has one relationship, whose least length is 0 or 1.',
        path.span,
      );
    for (const hop of path.hops) {
      const relationship = this.addRelationship(hop.relationship, path.shortest);
      const right = this.addNode(hop.node);
      this.relationships.push({ ...relationship, left, right });
      parts.push(relationship.variable, right);
      left = right;
    }
    this.derived.push(...namePath(path.variable, parts, this.scope));
  }

  build(where: Syntax.Expression | undefined): Match {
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
      if (testsLabels && pattern.labels) into.push(labelCondition(reference(variable), pattern.labels));
      for (const [key, value] of entries) into.push(equal(propertyOf(variable, key), checker.check(value).expression));
      into.push(...checker.conjuncts(pattern.where));
    });
  }
}

export function checkMatch(
  paths: readonly Syntax.PathPattern[],
  where: Syntax.Expression | undefined,
  scope: Scope,
): Match {
  const builder = new MatchBuilder(scope);
  for (const path of paths) builder.addPath(path);
  return builder.build(where);
}
