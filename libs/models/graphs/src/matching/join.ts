import { required } from '@trivium/errors';
import { type Evaluator, evaluateAll } from '../evaluate/expressions';
import { type Row, type Run, valueIn } from '../evaluate/run';
import type { Expression, Variable } from '../query/query';
import { variablesOf } from '../query/walk';
import { hasId, isOneOf, type Pattern } from '../sources/source';
import { type Compiler, entryOf, gathered, type Operator, paced } from '../steps/operator';
import { equivalenceKey } from '../values/compare';
import { asStored } from '../values/stored';
import { type CypherList, type CypherValue, isElement, isList } from '../values/value';
import { type Component, describeComponent, elementsOf, variablesIn } from './component';
import { type ConditionTemplate, lookupOf, type Positions, templateOf } from './conditions';

/** The same for values that find the same elements of the graph. */
export const joinKey = (values: CypherList, { graph }: Run): string =>
  equivalenceKey(graph.keepsInstantsInUtc ? values.map(asStored) : values);

export interface JoinPlan {
  readonly component: Component;
  /** The variables that no earlier operator has set, and those of them that a later one reads. */
  readonly unknown: readonly Variable[];
  readonly wanted: readonly Variable[];
  /** They narrow what the source sends. A filter after the join checks them. */
  readonly conditions: readonly Expression[];
}

/** A lookup whose value differs from row to row. */
interface Key {
  readonly term: Expression;
  /** The values that the term may have for a row. */
  readonly choices: Evaluator;
  /** Set for an equality, on which matches are paired with rows: the term's value in a row that holds a match. */
  readonly inner?: Evaluator;
}

function keyFor(condition: Expression, positions: Positions, compiler: Compiler): Key[] {
  const lookup = lookupOf(condition, positions);
  if (!lookup || variablesOf(lookup.value).size === 0) return [];
  const { isList: isAmong, subject, inPattern: term, value } = lookup;
  if (isAmong) return [{ term, choices: compiler.expression(value) }];
  return [{ term, choices: compiler.expression({ kind: 'list', args: [value] }), inner: compiler.expression(subject) }];
}

const idIn = (row: Row, variable: Variable): string => {
  const value = valueIn(row, variable);
  return isElement(value) ? value.id : '';
};

/** Asks the source once for each batch of rows, with their ids and key values, and pairs the matches with the rows by hash. */
class Join {
  private readonly known: { readonly variable: Variable; readonly element: number }[];
  private readonly templates: ConditionTemplate[];
  private readonly keys: Key[];
  private readonly shape: Omit<Pattern, 'conditions'>;

  constructor(
    private readonly plan: JoinPlan,
    compiler: Compiler,
  ) {
    const { component, unknown, wanted, conditions } = plan;
    const variables = variablesIn(component);
    const positions = new Map(unknown.map((variable) => [variable, variables.indexOf(variable)]));
    this.known = variables
      .map((variable, element) => ({ variable, element }))
      .filter(({ variable }) => !unknown.includes(variable));
    this.templates = conditions.flatMap((condition) => templateOf(condition, positions, compiler) ?? []);
    this.keys = conditions.flatMap((condition) => keyFor(condition, positions, compiler));
    const outputs = [
      ...wanted.map((variable) => ({ element: variables.indexOf(variable), need: compiler.needs.ofAll([variable]) })),
      ...this.known.map(({ element }) => ({ element })),
    ];
    this.shape = { elements: elementsOf(component), outputs };
  }

  async *matches(rows: readonly Row[], run: Run): AsyncGenerator<Row[]> {
    const first = required(rows[0]);
    if (rows.length === 1) {
      const found = run.graph.match(await this.pattern(rows, [], run));
      const ids = this.known.map(({ variable }) => idIn(first, variable));
      const fits = (match: CypherList): boolean =>
        ids.every((id, index) => match[this.plan.wanted.length + index] === id);
      for await (const matches of found) yield matches.filter(fits).map((match) => this.extend(first, match));
      return;
    }
    using held = run.memory.reserve();
    const choices = await run.pacer.map(rows, (row) =>
      evaluateAll(
        this.keys.map((key) => key.choices),
        row,
        run,
      ),
    );
    const inner = this.keys.flatMap((key) => key.inner ?? []);
    const table = new Map<string, CypherList[]>();
    for await (const matches of run.graph.match(await this.pattern(rows, choices, run))) {
      for (const match of matches) {
        const values = inner.length > 0 ? await evaluateAll(inner, this.extend(first, match), run) : [];
        held.holdRow(match);
        entryOf(table, joinKey([...match.slice(this.plan.wanted.length), ...values], run), () => []).push(match);
      }
    }
    yield* paced(this.pairs(rows, choices, table, run), run);
  }

  private *pairs(
    rows: readonly Row[],
    choices: readonly CypherList[],
    table: ReadonlyMap<string, CypherList[]>,
    run: Run,
  ): Generator<Row> {
    for (const [index, row] of rows.entries()) {
      const values = choices[index]?.filter((_, key) => this.keys[key]?.inner).flatMap((only) => only) ?? [];
      const ids = this.known.map(({ variable }) => idIn(row, variable));
      for (const match of table.get(joinKey([...ids, ...values], run)) ?? []) yield this.extend(row, match);
    }
  }

  /** For one row every condition is passed on as it is; for many, those that differ among them are passed as lists. */
  async pattern(rows: readonly Row[], choices: readonly CypherList[], run: Run): Promise<Pattern> {
    const conditions = this.known.map(({ variable, element }) =>
      hasId(element, [...new Set(rows.map((row) => idIn(row, variable)))]),
    );
    if (!run.pushdown) return { ...this.shape, conditions };
    for (const template of this.templates)
      if (template.isFixed || rows.length === 1) conditions.push(await template.fill(rows[0] ?? [], run));
    for (const [index, { term }] of rows.length <= 1 ? [] : this.keys.entries()) {
      const lists = [...new Set(choices.map((each) => each[index] ?? null))];
      if (!lists.every((list) => list === null || isList(list))) continue;
      const values = new Map<string, CypherValue>();
      for (const list of lists) for (const value of list ?? []) values.set(equivalenceKey(value), value);
      conditions.push(isOneOf(term, [...values.values()]));
    }
    return { ...this.shape, conditions };
  }

  private extend(row: Row, match: CypherList): Row {
    const extended = [...row];
    this.plan.wanted.forEach(({ slot }, index) => (extended[slot] = match[index] ?? null));
    return extended;
  }
}

export function join(plan: JoinPlan, compiler: Compiler): Operator {
  const joiner = new Join(plan, compiler);
  return {
    name: 'Match',
    detail: describeComponent(plan.component),
    async *run(input, { run }) {
      for await (const rows of gathered(input)) yield* joiner.matches(rows, run);
    },
    explain: async (run) => run.graph.explain(await joiner.pattern([], [], run)),
  };
}
