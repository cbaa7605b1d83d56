import {
  call,
  ColumnFactory,
  columnRef,
  type Expr,
  join,
  limit,
  literal,
  mapOperands,
  type Model,
  ONE_ROW,
  outputColumns,
  type Plan,
  TRUE,
  walk,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { types, withNullable } from '@trivium/values';
import { isVolatile } from '../functions/table';
import { componentsOf } from '../matching/component';
import type { Assignment, Expression, Step, Variable } from '../query/query';
import { partsOf, walkSteps } from '../query/walk';
import { allOf } from '../sources/source';
import type { Bounds } from '../steps/rows';
import { lowerAggregate, type Uses } from './aggregate';
import { lowerConditions, lowerExpression } from './expressions';
import { asArray, asScalar } from './functions';
import { type Graph, MatchLowering, MAX_ELEMENTS } from './match';
import { PartialGrouping } from './partial';
import { type Lowering, Relation } from './relation';
import { type ElementTerm, mapTerm, scalar } from './term';
import { lowerUnion } from './union';

/** The start of a statement as a relation, and the steps that are left. */
interface Prefix {
  readonly relation: Relation;
  readonly rest: readonly Step[];
}

/** Beyond this, planning would cost more than it could save. */
const MAX_STEPS = 60;

/** What the gateway must do in a step's place: nothing if it is lowered whole. Undefined if it is not at all. */
type Remainder = readonly Step[] | undefined;

const whole = (isLowered: boolean): Remainder => (isLowered ? [] : undefined);
const filtering = (conditions: readonly Expression[]): Step[] =>
  conditions.length > 0 ? [{ kind: 'filter', conditions }] : [];

/** A walk is too costly for rows that a later filter drops. */
function repeatsIn(step: Step): boolean {
  let isFound = false;
  walkSteps([step], {
    step: (each) => (isFound ||= each.kind === 'match' && each.relationships.some(({ repetition }) => repetition)),
  });
  return isFound;
}

/** The merge cannot run one inside the right side of a correlated left join. */
function hasSubquery(plan: Plan): boolean {
  let isFound = false;
  walk(plan, { expr: ({ kind }) => (isFound ||= kind === 'subquery') });
  return isFound;
}

/** Lowers steps over the tables, collections, or labels and types of one namespace. */
export class StepLowering implements Lowering {
  readonly columns = new ColumnFactory();

  constructor(
    readonly model: Model,
    private readonly graph: Graph,
    private readonly uses: Uses,
    readonly evaluate: Lowering['evaluate'],
    /** The length of a row, which grows with the variables that lowering adds. */
    public slots: number,
  ) {}

  /**
   * Every start of the steps that can be lowered, the longest first. A projection or a condition that SQL has no form for
   * is put off until after the plan, for as long as the steps that pass it do not depend on it.
   */
  prefixes(steps: readonly Step[]): Prefix[] {
    const prefixes: Prefix[] = [];
    let relation = new Relation(this);
    let putOff: readonly Step[] = [];
    for (const [index, step] of steps.slice(0, MAX_STEPS).entries()) {
      const countsRows = step.kind === 'aggregate' || step.kind === 'slice';
      const needsFiltered = countsRows || repeatsIn(step);
      const [before, later] = [relation, steps.slice(index + 1)];
      relation = relation.copy();
      const remainder =
        needsFiltered && putOff.some(({ kind }) => kind === 'filter') ? undefined : this.step(step, relation);
      if (!remainder) {
        const grouped = before.copy();
        const grouping = new PartialGrouping(grouped, this.uses, (name) => this.newVariable(name));
        const combining = step.kind === 'aggregate' ? grouping.lower(putOff, step) : undefined;
        return combining ? [{ relation: grouped, rest: [...combining, ...later] }, ...prefixes] : prefixes;
      }
      putOff = step.kind === 'aggregate' ? [] : [...putOff, ...remainder];
      prefixes.unshift({ relation, rest: [...putOff, ...later] });
      // A random value is drawn once for each row here, which a later step may multiply.
      if (remainder.some((each) => partsOf(each).expressions.some(isVolatile))) break;
    }
    return prefixes;
  }

  /** Only steps that treat each row by itself, so that the planner can make a join of them. */
  subquery(steps: readonly Step[], outer: Relation): Relation | undefined {
    const inner = outer.inner();
    const isLowered = (step: Step): boolean =>
      ['match', 'filter', 'project'].includes(step.kind) && this.step(step, inner)?.length === 0;
    return steps.length <= MAX_STEPS && steps.every(isLowered) ? inner : undefined;
  }

  newVariable(name: string): Variable {
    return { slot: this.slots++, name };
  }

  fetch(variable: Variable, node: ElementTerm, relation: Relation): ElementTerm {
    return required(this.graph.stored).fetch(node, this.uses.read(variable).keys, relation);
  }

  /** Steps that run just once, before any others have made rows. */
  private alone(steps: readonly Step[], outer: Relation): Relation | undefined {
    const inner = outer.inner();
    const isFirst = outer.plan === ONE_ROW && steps.length <= MAX_STEPS;
    return isFirst && steps.every((step) => this.step(step, inner)?.length === 0) ? inner : undefined;
  }

  private step(step: Step, relation: Relation): Remainder {
    switch (step.kind) {
      case 'match': {
        const isAlone = relation.plan === ONE_ROW && componentsOf(step).length === 1;
        if (!new MatchLowering(step, this.graph, this.uses, relation).lower()) return undefined;
        const derived = this.project(
          step.derived.filter(({ variable }) => this.uses.isRead(variable) && !relation.terms.has(variable)),
          relation,
        );
        const left = lowerConditions(step.conditions, relation);
        // The runtime joins by such a condition, where the plan would give every pair.
        return left.length > 0 && this.graph.stored && !isAlone ? undefined : [...derived, ...filtering(left)];
      }
      case 'filter':
        return filtering(lowerConditions(step.conditions, relation));
      case 'project':
        return this.project(step.items, relation);
      case 'aggregate':
        return whole(lowerAggregate(step.keys, step.calls, relation, this.uses));
      case 'sort':
        return whole(this.sort(step, relation));
      case 'slice':
        return whole(this.slice(step, relation));
      case 'unwind':
        return whole(this.unwind(step, relation));
      case 'apply':
        return whole(step.mode !== 'effects' && this.apply(step, relation));
      case 'union': {
        const branches = allOf(step.branches, (branch) => this.alone(branch, relation));
        const aligning = step.branches[0]?.at(-1);
        const variables = aligning?.kind === 'project' ? aligning.items.map(({ variable }) => variable) : [];
        return whole(
          branches !== undefined && branches.length <= MAX_ELEMENTS && lowerUnion(branches, variables, relation),
        );
      }
      default:
        return undefined;
    }
  }

  private project(items: readonly Assignment[], relation: Relation): Step[] {
    const left: Assignment[] = [];
    for (const item of items) {
      const term = lowerExpression(item.expression, relation);
      if (term)
        relation.terms.set(
          item.variable,
          mapTerm(term, (expr) => relation.bind(expr, item.variable.name)),
        );
      else left.push(item);
    }
    return left.length > 0 ? [{ kind: 'project', items: left }] : [];
  }

  /** Cypher's order is SQL's usual one: NaN after the numbers, and null last. */
  private sort({ keys }: Extract<Step, { kind: 'sort' }>, relation: Relation): boolean {
    const order = allOf(keys, ({ expression, descending }) => {
      const term = lowerExpression(expression, relation);
      if (term?.kind === 'constant') return [];
      const expr = asScalar(term)?.expr ?? (term?.kind === 'property' ? term.order : undefined);
      return expr && [{ expr, descending, nullsFirst: descending }];
    });
    relation.order = order?.flat() ?? [];
    relation.isBlocking = true;
    return order !== undefined;
  }

  private slice(bounds: Bounds, relation: Relation): boolean {
    const counts = allOf([bounds.skip, bounds.limit], (bound) => {
      const term = bound && lowerExpression(bound, relation);
      const isValid =
        term?.kind === 'constant' && typeof term.value === 'bigint' && term.value >= 0n && term.value < 2n ** 53n;
      return isValid ? literal(term.value, types.bigint) : bound ? undefined : null;
    });
    if (counts) relation.plan = limit(relation.sorted, counts[1] ?? undefined, counts[0] ?? undefined);
    return counts !== undefined;
  }

  private unwind({ list, variable }: Extract<Step, { kind: 'unwind' }>, relation: Relation): boolean {
    const array = asArray(lowerExpression(list, relation));
    if (!array || array.size || relation.order.length > 0) return false;
    const element = this.columns.create(variable.name, withNullable(array.element, true));
    relation.cross({ kind: 'unnest', array: array.expr, element });
    relation.terms.set(variable, scalar(columnRef(element)));
    return true;
  }

  /** A CALL that aggregates without keys is a scalar subquery for each aggregate. */
  private aggregateEach(steps: readonly Step[], relation: Relation): boolean {
    const at = steps.findIndex(({ kind }) => kind === 'aggregate');
    const step = steps[at];
    if (step?.kind !== 'aggregate' || step.keys.length > 0 || step.calls.length === 0) return false;
    for (const each of step.calls) {
      const inner = this.subquery(steps.slice(0, at), relation);
      if (!inner || !lowerAggregate([], [each], inner, this.uses)) return false;
      const { plan } = inner;
      const [column, another] = outputColumns(plan);
      const term = inner.terms.get(each.variable);
      if (!column || another || !term) return false;
      const value = relation.bind({ kind: 'subquery', mode: 'scalar', plan, type: column.type }, each.name);
      const outside = (expr: Expr): Expr =>
        expr.kind === 'column' && expr.id === column.id ? value : mapOperands(expr, outside);
      relation.terms.set(each.variable, mapTerm(term, outside));
    }
    return steps
      .slice(at + 1)
      .every((later) => later.kind === 'project' && this.project(later.items, relation).length === 0);
  }

  /** OPTIONAL MATCH is a left join. */
  private apply({ mode, steps }: Extract<Step, { kind: 'apply' }>, relation: Relation): boolean {
    const first = mode === 'rows' ? this.alone(steps, relation) : undefined;
    if (first) {
      Object.assign(relation, first, { terms: new Map([...relation.terms, ...first.terms]) });
      return true;
    }
    const inner = this.subquery(steps, relation);
    if (!inner) return this.aggregateEach(steps, relation);
    const added = [...inner.terms].filter(([variable]) => !relation.terms.has(variable));
    if (mode === 'rows') {
      relation.cross(inner.plan);
      for (const [variable, term] of added) relation.terms.set(variable, term);
      return true;
    }
    // A value that comes from outside would not turn null in the rows that the join pads.
    if (added.some(([, term]) => term.kind !== 'element') || steps.some(({ kind }) => kind === 'project')) return false;
    if (hasSubquery(inner.plan)) return false;
    const padded = (expr: Expr): Expr => ({ ...expr, type: withNullable(expr.type, true) });
    const marker = outputColumns(inner.plan).find(({ type }) => !type.nullable);
    const isNull = call('is_null', [padded(marker ? columnRef(marker) : inner.bind(TRUE, 'matched'))]);
    for (const [variable, term] of added) {
      const element = mapTerm(term, padded);
      relation.terms.set(variable, element.kind === 'element' ? { ...element, isNull } : element);
    }
    relation.plan = join('left', relation.plan, inner.plan, []);
    return true;
  }
}
