import { required } from '@trivium/errors';
import {
  type Assignment,
  constant,
  type Creation,
  type Expression,
  invoke,
  type Match,
  type PatternRelationship,
  reference,
  type Step,
  type Update,
  type Variable,
} from '@trivium/graphs';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import { expectType, ExpressionChecker } from './expressions';
import { writtenLabels } from './labels';
import { entriesOf, equal, existing, namePath, NODE, propertyOf, RELATIONSHIP } from './patterns';
import { Scope } from './scope';

const NO_PROPERTIES = constant(new Map());

/** Gives the map of properties that a new element gets. */
type PropertyChecker = (properties: Syntax.Expression, variable: Variable) => Expression;

/** Turns the paths of a CREATE or a MERGE into the elements to make. */
class CreationBuilder {
  readonly creations: Creation[] = [];
  readonly relationships: PatternRelationship[] = [];
  readonly reused = new Set<Variable>();
  readonly paths: Assignment[] = [];

  constructor(
    private readonly scope: Scope,
    private readonly clause: 'CREATE' | 'MERGE',
    private readonly checkProperties: PropertyChecker,
    private readonly checkNames: (names: Syntax.Expression) => Expression,
  ) {}

  addPath({ first, hops, variable, shortest, selector, subpath, where, span }: Syntax.PathPattern): void {
    if (shortest ?? selector)
      throw syntaxError('UnexpectedSyntax', `${this.clause} cannot make a shortest path.`, span);
    if (subpath ?? where) throw syntaxError('UnexpectedSyntax', `${this.clause} takes no path in parentheses.`, span);
    let left = this.addNode(first, hops.length === 0);
    const parts = [left];
    for (const hop of hops) {
      const right = this.addNode(hop.node, false);
      parts.push(this.addRelationship(hop.relationship, left, right), right);
      left = right;
    }
    this.paths.push(...namePath(variable, parts, this.scope));
  }

  private addNode(node: Syntax.ElementPattern, standsAlone: boolean): Variable {
    const known = existing(node.variable, NODE, this.scope);
    if (known && !standsAlone && !node.labels && !node.properties) {
      this.reused.add(known);
      return known;
    }
    const labels = writtenLabels(node.labels, this.checkNames);
    if (!labels) throw syntaxError('UnexpectedSyntax', `${this.clause} takes only plain labels.`, node.span);
    const { variable, properties } = this.declare(node, NODE);
    this.creations.push({ kind: 'node', variable, ...labels, properties });
    return variable;
  }

  private addRelationship(pattern: Syntax.RelationshipPattern, left: Variable, right: Variable): Variable {
    const { labels, direction, span } = pattern;
    const { variable, properties } = this.declare(pattern, RELATIONSHIP);
    if (pattern.length)
      throw syntaxError('CreatingVarLength', `${this.clause} cannot make a relationship of variable length.`, span);
    const named = labels?.kind === 'and' ? undefined : labels && writtenLabels(labels, this.checkNames);
    if (!named)
      throw syntaxError('NoSingleRelationshipType', `${this.clause} needs exactly one type for a relationship.`, span);
    if (direction === 'both' && this.clause === 'CREATE')
      throw syntaxError('RequiresDirectedRelationship', 'CREATE needs a direction for a relationship.', span);
    const [start, end] = direction === 'left' ? [right, left] : [left, right];
    this.creations.push({
      kind: 'relationship',
      variable,
      type: named.labels[0] ?? '',
      computed: named.computed,
      start,
      end,
      properties,
    });
    this.relationships.push({ variable, types: named.labels, left, right, direction });
    return variable;
  }

  /** The properties come first: they cannot read the element that they are for. */
  private declare(pattern: Syntax.ElementPattern, type: typeof NODE): Pick<Creation, 'variable' | 'properties'> {
    if (pattern.where) throw syntaxError('UnexpectedSyntax', `${this.clause} takes no WHERE.`, pattern.where.span);
    const variable = this.scope.analysis.newVariable(pattern.variable?.text);
    const properties = pattern.properties ? this.checkProperties(pattern.properties, variable) : NO_PROPERTIES;
    if (pattern.variable) this.scope.add(pattern.variable, { variable, type });
    return { variable, properties };
  }
}

const projecting = (items: readonly Assignment[]): Step[] => (items.length > 0 ? [{ kind: 'project', items }] : []);

export function checkCreate(paths: readonly Syntax.PathPattern[], scope: Scope): Step[] {
  const checker = new ExpressionChecker(scope);
  const builder = new CreationBuilder(
    scope,
    'CREATE',
    (properties) => checker.check(properties).expression,
    checker.labelNames,
  );
  for (const path of paths) builder.addPath(path);
  return [{ kind: 'create', creations: builder.creations }, ...projecting(builder.paths)];
}

/** Each value is worked out once, before the pattern is matched, so that what is created is what was looked for. */
export function checkMerge(clause: Syntax.ClauseOf<'merge'>, scope: Scope): Step[] {
  const before = new Scope(scope.analysis);
  for (const [name, binding] of scope.bindings) before.bind(name, binding);
  const values: (Assignment & { readonly key: string })[] = [];
  const conditions: Expression[] = [];
  const checkNames = (names: Syntax.Expression): Expression => {
    const variable = scope.analysis.newVariable();
    values.push({ key: 'of a label', variable, expression: new ExpressionChecker(before).labelNames(names) });
    return reference(variable);
  };
  const checkProperties: PropertyChecker = (properties, element) => {
    const entries = entriesOf(properties).map(([key, value]) => ({
      key,
      variable: scope.analysis.newVariable(key),
      expression: new ExpressionChecker(before).check(value).expression,
    }));
    values.push(...entries);
    conditions.push(...entries.map(({ key, variable }) => equal(propertyOf(element, key), reference(variable))));
    return {
      kind: 'map',
      keys: entries.map(({ key }) => key),
      args: entries.map(({ variable }) => reference(variable)),
    };
  };
  const builder = new CreationBuilder(scope, 'MERGE', checkProperties, checkNames);
  builder.addPath(clause.path);
  const { creations, relationships } = builder;
  for (const { variable, computed } of creations)
    if (computed) conditions.push(invoke('hasAllLabels', reference(variable), computed));
  const bound = [...builder.reused].filter((variable) => !creations.some((creation) => creation.variable === variable));
  const nodes = [
    ...bound.map((variable) => ({ variable, labels: [] })),
    ...creations.filter((creation) => creation.kind === 'node'),
  ];
  const match: Match = { kind: 'match', nodes, relationships, bound, derived: [], conditions };
  const [onCreate, onMatch] = [checkUpdates(clause.onCreate, 'set', scope), checkUpdates(clause.onMatch, 'set', scope)];
  return [
    ...projecting(values),
    { kind: 'merge', match, creations, values, onCreate, onMatch },
    ...projecting(builder.paths),
  ];
}

export function checkUpdates(items: readonly Syntax.UpdateItem[], clause: 'set' | 'remove', scope: Scope): Update[] {
  const checker = new ExpressionChecker(scope);
  const check = (syntax: Syntax.Expression | undefined, ...kinds: (typeof NODE)['kinds']): Expression => {
    const typed = checker.check(required(syntax));
    if (kinds.length > 0) expectType(typed, kinds, required(syntax).span);
    return typed.expression;
  };
  return items.map(({ target, operator, value }): Update => {
    const [subject, key] = target.args;
    const labels =
      target.kind === 'hasLabels' && !operator ? writtenLabels(target.labels, checker.labelNames) : undefined;
    if (labels) return { kind: 'labels', target: check(subject, 'node'), ...labels, present: clause === 'set' };
    if (target.kind === 'variable' && value && clause === 'set')
      return {
        kind: 'properties',
        target: check(target, 'node', 'relationship'),
        value: check(value, 'map', 'node', 'relationship'),
        replace: operator === '=',
      };
    const isProperty = target.kind === 'property' || (target.kind === 'operator' && target.name === '[]');
    if (!isProperty || operator !== (clause === 'set' ? '=' : undefined)) {
      const forms = clause === 'set' ? 'n.key = value, n = map, n += map or n:Label' : 'n.key or n:Label';
      throw syntaxError('UnexpectedSyntax', `Expected ${forms}.`, target.span);
    }
    return {
      kind: 'property',
      target: check(subject, 'node', 'relationship'),
      key: target.kind === 'property' ? constant(target.key) : check(key, 'string'),
      value: value ? check(value) : constant(null),
    };
  });
}

export function checkDelete({ targets, detach }: Syntax.ClauseOf<'delete'>, scope: Scope): Step {
  const checked = targets.map((target) => {
    if (target.kind === 'hasLabels')
      throw syntaxError('InvalidDelete', 'DELETE cannot take a label or a type.', target.span, 'Use REMOVE.');
    const typed = new ExpressionChecker(scope).check(target);
    expectType(typed, ['node', 'relationship', 'path', 'list'], target.span);
    return typed.expression;
  });
  return { kind: 'delete', targets: checked, detach };
}
