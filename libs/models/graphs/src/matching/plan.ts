import { required } from '@trivium/errors';
import { isVolatile } from '../functions/table';
import {
  type Assignment,
  constant,
  type Expression,
  invoke,
  type Match,
  type PatternNode,
  type PatternRelationship,
  reference,
  type Selector,
  type Step,
  type Variable,
} from '../query/query';
import { declaredBy } from '../query/hoist';
import { countRepeats, isApart, mayCoincide } from '../query/repeats';
import { endsOf, variablesOf } from '../query/walk';
import type { Compiler, Operator } from '../steps/operator';
import { filter, project } from '../steps/rows';
import { keepDisjoint, requireElements } from './checks';
import { type Component, componentsOf, variablesIn } from './component';
import { lookupOf } from './conditions';
import { expand } from './expand';
import { withHopConditions } from './hop-conditions';
import { join } from './join';
import { ALL_PATHS, selectPaths, type SelectPlan } from './select';
import { shortest } from './shortest';

/**
 * Orders the parts of a pattern. What is connected by relationships of fixed length is one component, which the source
 * matches as one statement; repeated relationships are walked from there, a frontier at a time.
 */
class MatchPlanner {
  private readonly operators: Operator[] = [];
  /** The variables of the pattern that no operator has set yet. */
  private readonly unset: Set<Variable>;
  private readonly components: Set<Component>;
  private readonly repeated: Set<PatternRelationship>;
  private readonly matched: PatternRelationship[] = [];
  private conditions: readonly Expression[];
  private derived: readonly Assignment[];

  constructor(
    private readonly match: Match,
    private readonly compiler: Compiler,
    private readonly repeatsMatter: boolean,
  ) {
    const { relationships, derived, conditions } = match;
    this.unset = new Set(declaredBy(match));
    this.components = new Set(componentsOf(match));
    this.repeated = new Set(relationships.filter(({ repetition }) => repetition));
    this.conditions = conditions;
    this.derived = derived.filter(({ variable }) => compiler.needs.of(variable));
  }

  plan(): Operator[] {
    if (this.match.bound.length > 0) this.operators.push(requireElements(this.match));
    this.applyWhatIsReady();
    while (this.components.size + this.repeated.size > 0) {
      const components = [...this.components];
      const anchored = components.find((component) => this.isAnchored(component));
      const walkable = anchored ? undefined : [...this.repeated].find((relationship) => this.isWalkable(relationship));
      if (walkable) this.walk(walkable);
      else
        this.join(
          anchored ??
            components.reduce((best, next) => (this.selectivity(next) > this.selectivity(best) ? next : best)),
        );
      this.applyWhatIsReady();
    }
    // A volatile condition is asked once for each match.
    if (this.conditions.length > 0) this.operators.push(filter(this.conditions, this.compiler));
    return this.operators;
  }

  private isAnchored(component: Component): boolean {
    return variablesIn(component).some((variable) => !this.unset.has(variable));
  }

  private isWalkable({ left, right, repetition }: PatternRelationship): boolean {
    const ends = [left, right].filter((end) => !this.unset.has(end)).length;
    const isReady = repetition?.conditions.every((condition) => this.isReady(condition)) === true;
    return (isReady || this.components.size === 0) && ends >= (repetition?.shortest ? 2 : 1);
  }

  /** A guess at how few matches a component has: equalities count most, then other conditions, then labels. */
  private selectivity(component: Component): number {
    const variables = variablesIn(component);
    const positions = new Map(variables.map((variable, index) => [variable, index]));
    const weights = this.conditions
      .filter((each) => this.isReady(each, variables) && !this.isReady(each))
      .map((each) => (lookupOf(each, positions) ? 100 : 10));
    return Math.max(0, ...weights) + Number(component.nodes.some(({ labels }) => labels.length > 0));
  }

  private isReady(expression: Expression, assumed: readonly Variable[] = []): boolean {
    return [...variablesOf(expression)].every((variable) => !this.unset.has(variable) || assumed.includes(variable));
  }

  private takeConditions(assumed: readonly Variable[] = []): Expression[] {
    const ready = new Set(
      this.conditions.filter((condition) => this.isReady(condition, assumed) && !isVolatile(condition)),
    );
    this.conditions = this.conditions.filter((condition) => !ready.has(condition));
    return [...ready];
  }

  private takeDerived(assumed: Variable[] = []): Assignment[] {
    const ready = this.derived.filter(
      ({ variable, expression }) => this.isReady(expression, assumed) && assumed.push(variable),
    );
    this.derived = this.derived.filter((item) => !ready.includes(item));
    return ready;
  }

  /** The operators for the paths and conditions that have all their variables. */
  private takeReady(assumed: Variable[] = []): { operators: Operator[]; conditions: Expression[] } {
    const items = this.takeDerived(assumed);
    const conditions = this.takeConditions(assumed);
    for (const variable of assumed) this.unset.delete(variable);
    const projection = items.length > 0 ? [project(items, this.compiler)] : [];
    return {
      operators: [...projection, ...(conditions.length > 0 ? [filter(conditions, this.compiler)] : [])],
      conditions,
    };
  }

  private applyWhatIsReady(): void {
    this.operators.push(...this.takeReady().operators);
  }

  private join(component: Component): void {
    this.components.delete(component);
    const [only] = component.nodes;
    if (only && component.relationships.length === 0 && !this.unset.has(only.variable)) return this.checkLabels(only);
    const unknown = variablesIn(component).filter((variable) => this.unset.has(variable));
    const conditions = this.conditions.filter((condition) => this.isReady(condition, unknown));
    const wanted = unknown.filter((variable) => this.compiler.needs.of(variable) ?? this.isLink(variable, component));
    this.operators.push(join({ component, unknown, wanted, conditions }, this.compiler));
    for (const variable of unknown) this.unset.delete(variable);
    this.operators.push(...this.disjointFromEarlier(component.relationships));
  }

  /** Whether the rest of the pattern needs the element: to walk from, or to keep a relationship from being used twice. */
  private isLink(variable: Variable, { relationships }: Component): boolean {
    const others = this.match.relationships.filter((other) => !relationships.includes(other));
    const own = relationships.find((relationship) => relationship.variable === variable);
    return others.some((other) =>
      own ? mayCoincide(own, other) : other.left === variable || other.right === variable,
    );
  }

  private checkLabels(node: PatternNode): void {
    this.conditions = [...labelTests(node), ...this.conditions];
  }

  private disjointFromEarlier(relationships: readonly PatternRelationship[]): Operator[] {
    const earlier = this.matched.filter((one) => relationships.some((other) => mayCoincide(one, other)));
    const own = relationships.filter((one) => earlier.some((other) => mayCoincide(one, other)));
    this.matched.push(...relationships);
    return own.length > 0 ? [keepDisjoint([...earlier, ...own].map(({ variable }) => variable))] : [];
  }

  private walk(relationship: PatternRelationship): void {
    this.repeated.delete(relationship);
    const { variable, left, right } = relationship;
    const repetition = required(relationship.repetition);
    const disjoint = this.disjointFromEarlier([relationship]);
    if (repetition.shortest) {
      // The conditions on a shortest path choose among the paths; they do not drop the shortest afterwards.
      const { operators, conditions } = this.takeReady([variable]);
      const accept = [...disjoint, ...operators];
      this.operators.push(
        shortest(
          { relationship, repetition, accept, isChoosy: conditions.length + disjoint.length > 0 },
          this.compiler,
        ),
      );
      return;
    }
    const reversed = this.unset.has(left);
    const endIsKnown = !this.unset.has(reversed ? left : right);
    if (repetition.group) {
      const known = [left, right].filter((end) => !this.unset.has(end));
      const plan = {
        relationships: [relationship],
        selector: ALL_PATHS,
        reversed,
        known,
        conditionsOn: () => [],
        accept: [],
      };
      this.operators.push(selectPaths(plan, this.compiler), ...disjoint);
      for (const each of [variable, left, right]) this.unset.delete(each);
      return;
    }
    const endsOnly =
      !this.repeatsMatter &&
      isApart(relationship, this.match) &&
      repetition.min <= 1 &&
      !this.compiler.needs.of(variable);
    this.operators.push(
      expand({ relationship, repetition, reversed, endIsKnown, endsOnly }, this.compiler),
      ...disjoint,
    );
    for (const each of [variable, left, right]) this.unset.delete(each);
  }
}

const labelTests = ({ variable, labels }: PatternNode): Expression[] =>
  labels.map((label) => invoke('hasLabel', reference(variable), constant(label)));

/** Matches the ends that are known or named by an equality, or else the first, and searches from one of them. */
function planSelection(match: Match, selector: Selector, compiler: Compiler): Operator[] {
  const { nodes, relationships, bound } = match;
  const own = declaredBy(match);
  const readsOnly = (condition: Expression, variable: Variable): boolean => {
    const read = variablesOf(condition);
    return read.has(variable) && !isVolatile(condition) && own.every((other) => other === variable || !read.has(other));
  };
  const conditionsOn = (variable: Variable): Expression[] =>
    match.conditions.filter((each) => readsOnly(each, variable));
  const labelsOn = (variable: Variable): Expression[] =>
    nodes.filter((node) => node.variable === variable).flatMap(labelTests);
  const isPinned = (end: Variable): boolean =>
    bound.includes(end) || conditionsOn(end).some((each) => each.kind === 'comparison' && each.operators[0] === '=');

  const [first, last] = endsOf(match);
  const pinned = [...new Set([first, last])].filter(isPinned);
  const ends = pinned.length > 0 ? pinned : [first];
  const endsMatch: Match = {
    kind: 'match',
    nodes: nodes.filter(({ variable }) => ends.includes(variable)),
    relationships: [],
    bound: bound.filter((variable) => ends.includes(variable)),
    derived: [],
    conditions: ends.flatMap(conditionsOn),
  };
  const derived = match.derived.filter(({ variable }) => compiler.needs.of(variable));
  const plan: SelectPlan = {
    relationships,
    selector,
    reversed: !ends.includes(first),
    known: [...bound, ...ends],
    conditionsOn: (variable) => [...labelsOn(variable), ...conditionsOn(variable)],
    accept: [project(derived, compiler), filter(match.conditions, compiler)],
  };
  return [...new MatchPlanner(endsMatch, compiler, true).plan(), selectPaths(plan, compiler)];
}

/** @param later the steps after it */
export function planMatch(match: Match, later: readonly Step[], compiler: Compiler): Operator[] {
  if (match.selector) return planSelection(withHopConditions(match), match.selector, compiler);
  const repeatsMatter = !match.relationships.some(({ repetition }) => repetition) || countRepeats([match, ...later]);
  return new MatchPlanner(withHopConditions(match), compiler, repeatsMatter).plan();
}
