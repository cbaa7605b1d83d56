import { call, type Entity, type Expr, literal } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { types } from '@trivium/values';
import { type Component, componentsOf, elementsOf, variablesIn } from '../matching/component';
import type { Expression, Match, PatternRelationship, Variable } from '../query/query';
import { isApart } from '../query/repeats';
import { variablesOf } from '../query/walk';
import { allOf } from '../sources/source';
import { layoutsOf } from '../sources/tables/layouts';
import type { Uses } from './aggregate';
import { lowerHierarchy } from './hierarchy';
import { joinTables, keepApart, type Placed } from './patterns';
import type { Relation } from './relation';
import type { StoredScans } from './stored-scans';
import { lowerWalk } from './stored-walk';
import { columnOf, isRelationship, nodeWithId } from './term';

/** Beyond this, planning would cost more than it could save. */
export const MAX_ELEMENTS = 25;

/** What patterns are matched against. */
export interface Graph {
  readonly entities: readonly Entity[];
  /** Set for a stored graph. */
  readonly stored?: StoredScans;
  /** Its source runs a recursive query by index. The merge would need every relationship for one. */
  readonly walks: boolean;
}

/** Joins the elements of one pattern to a relation. Its conditions are left to the caller. */
export class MatchLowering {
  private readonly known: Set<Variable>;
  private readonly components: Set<Component>;

  constructor(
    private readonly match: Match,
    private readonly graph: Graph,
    private readonly uses: Uses,
    private readonly relation: Relation,
  ) {
    this.known = new Set(match.bound);
    this.components = new Set(componentsOf(match));
  }

  /** False unless the pattern fits in exactly one way, and no more than its length is read of a repetition. */
  lower(): boolean {
    const { match, graph, relation } = this;
    const { nodes, relationships, bound } = match;
    if (match.selector || nodes.length + relationships.length > MAX_ELEMENTS) return false;
    if (relationships.some(({ variable }) => bound.includes(variable))) return false;
    const repeated = relationships.filter(({ repetition }) => repetition);
    if (repeated.some((each) => this.uses.read(each.variable).needsRow || !isApart(each, match))) return false;
    if (repeated.length > 0 && !graph.stored)
      return lowerHierarchy(match, graph.entities, this.uses, relation) && this.measurePaths();
    if (repeated.length > 0 && !(graph.walks && this.walkAll(new Set(repeated)))) return false;
    if (![...this.components].every((component) => this.join(component))) return false;
    keepApart(
      relationships.map(({ variable }) => relation.terms.get(variable)).filter((term) => term?.kind === 'element'),
      relation,
    );
    return repeated.length === 0 || this.measurePaths();
  }

  /** Gives each named path and each list of relationships its length. */
  private measurePaths(): boolean {
    for (const { variable, expression } of this.match.derived) {
      if (!this.uses.isRead(variable)) continue;
      const size = this.lengthOf(expression);
      if (!size) return false;
      this.relation.terms.set(variable, { kind: 'sized', size });
    }
    return true;
  }

  private lengthOf(expression: Expression): Expr | undefined {
    if (expression.kind === 'variable') {
      const term = this.relation.terms.get(expression.variable);
      if (term?.kind === 'element') return literal(Number(isRelationship(term)), types.integer);
      return term?.kind === 'sized' ? term.size : undefined;
    }
    const isPath = expression.kind === 'path' || (expression.kind === 'call' && expression.name === 'relationships');
    const parts = isPath ? allOf(expression.args, (part) => this.lengthOf(part)) : undefined;
    return parts?.reduce((sum, part) => call('+', [sum, part]));
  }

  /** Each walk starts from what is joined already, or else from the part that promises the fewest rows. */
  private walkAll(repeated: Set<PatternRelationship>): boolean {
    const isKnown = (variable: Variable): boolean => this.known.has(variable);
    while (repeated.size > 0) {
      const components = [...this.components];
      const anchored = components.find((component) => variablesIn(component).some(isKnown));
      const next = anchored ? undefined : [...repeated].find(({ left, right }) => isKnown(left) || isKnown(right));
      if (next) repeated.delete(next);
      const narrowest = (): Component =>
        components.reduce((best, other) => (this.narrowness(other) > this.narrowness(best) ? other : best));
      if (!(next ? this.walk(next) : this.join(anchored ?? narrowest()))) return false;
    }
    return true;
  }

  /** Equalities count most, then other conditions, then labels. */
  private narrowness(component: Component): number {
    const own = variablesIn(component);
    const weights = this.match.conditions.flatMap((condition) => {
      const read = [...variablesOf(condition)];
      const isReady = read.every((variable) => own.includes(variable) || this.relation.terms.has(variable));
      if (!isReady || !read.some((variable) => own.includes(variable))) return [];
      return condition.kind === 'comparison' && condition.operators[0] === '=' ? 100 : 10;
    });
    return Math.max(0, ...weights) + Number(component.nodes.some(({ labels }) => labels.length > 0));
  }

  private walk(relationship: PatternRelationship): boolean {
    const { relation, uses } = this;
    const { left, right } = relationship;
    const reversed = !this.known.has(left);
    const [from, to] = reversed ? [right, left] : [left, right];
    const start = relation.terms.get(from);
    if (start?.kind !== 'element') return false;
    const repetition = required(relationship.repetition);
    const isWantedOnce = uses.isWantedOnce(this.match) && !uses.isRead(relationship.variable);
    const walk = { relationship, repetition, reversed, isWantedOnce };
    const read = (variable: Variable): ReturnType<Uses['read']> => uses.read(variable);
    const found = lowerWalk(walk, columnOf(start, '_id'), required(this.graph.stored), read, relation);
    if (!found) return false;
    if (uses.isRead(relationship.variable))
      relation.terms.set(relationship.variable, { kind: 'sized', size: found.length });
    if (!this.known.has(to) && !uses.read(to).needsRow) {
      relation.terms.set(to, nodeWithId(found.end));
      this.known.add(to);
      return true;
    }
    const component = [...this.components].find((each) => variablesIn(each).includes(to));
    const end = !component || this.join(component) ? relation.terms.get(to) : undefined;
    if (end?.kind === 'element') relation.filter([call('=', [columnOf(end, '_id'), found.end])]);
    return end?.kind === 'element';
  }

  private join(component: Component): boolean {
    const { relation } = this;
    const variables = variablesIn(component);
    const placed: Placed = [];
    for (const [position, variable] of variables.entries()) {
      const term = relation.terms.get(variable);
      if (!this.known.has(variable)) continue;
      if (term?.kind !== 'element' || isRelationship(term)) return false;
      if (term.isNull) relation.filter([call('not', [term.isNull])]);
      placed[position] = term;
    }
    if (!this.place(component, placed)) return false;
    for (const [position, variable] of variables.entries()) {
      relation.terms.set(variable, required(placed[position]));
      this.known.add(variable);
    }
    this.components.delete(component);
    return true;
  }

  private place(component: Component, placed: Placed): boolean {
    const { stored, entities } = this.graph;
    const elements = elementsOf(component);
    if (stored) {
      const variables = variablesIn(component);
      stored.join(elements, (position) => this.uses.read(required(variables[position])), placed, this.relation);
      return true;
    }
    const labelled = elements.map((element, position) => {
      const known = placed[position]?.entity?.name;
      return element.kind === 'node' && known !== undefined
        ? { ...element, labels: [...element.labels, known] }
        : element;
    });
    const [layout, another] = layoutsOf(labelled, entities);
    return layout !== undefined && !another && joinTables(layout, placed, this.relation);
  }
}
