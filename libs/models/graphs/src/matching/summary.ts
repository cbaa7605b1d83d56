import type { PatternOutput, PatternQuery } from '@trivium/algebra';
import { type Evaluator, evaluateAll } from '../evaluate/expressions';
import { substitute } from '../query/hoist';
import { type AggregateCall, type Expression, reference, type Step, type Variable } from '../query/query';
import { variablesOf } from '../query/walk';
import { allOf, mapPattern, type Pattern } from '../sources/source';
import { chunks, type Compiler, type Frame, type Operator } from '../steps/operator';
import { explainPipeline, pipe } from '../steps/pipeline';
import { type Bounds, windowOf } from '../steps/rows';
import { type Component, componentsOf, describeComponent, elementOutput, elementsOf, variablesIn } from './component';
import { Lowering, type Term } from './lower';

type Output = PatternOutput<Expression>;

const aggregateNames = ['count', 'sum', 'avg', 'min', 'max'] as const;

/** Reads the steps after a statement's first MATCH, for as long as the source could do their work. */
class SummaryBuilder {
  readonly outputs: Output[] = [];
  /** The variable that each of the first outputs sets. The others are only ordered by. */
  readonly variables: Variable[] = [];
  private readonly definitions = new Map<Variable, Expression>();
  /** Projected variables that have no definition. */
  private readonly opaque = new Set<Variable>();
  private readonly lowering: Lowering;
  /** The next step to read. */
  position = 1;

  constructor(
    private readonly steps: readonly Step[],
    readonly component: Component,
    private readonly compiler: Compiler,
  ) {
    this.lowering = new Lowering(new Map(variablesIn(component).map((variable, index) => [variable, index])));
  }

  conditions(conditions: readonly Expression[]): PatternQuery<Expression>['conditions'] | undefined {
    return allOf(conditions, (condition) => this.lowering.condition(condition));
  }

  skipProjections(): void {
    for (let step = this.steps[this.position]; step?.kind === 'project'; step = this.steps[++this.position]) {
      // Only plain terms are written out, so that a chain of projections cannot double in size at each link.
      for (const { variable, expression } of step.items) {
        const written = substitute(expression, this.definitions);
        if (written.args.every(({ args }) => args.every((arg) => arg.args.length === 0)))
          this.definitions.set(variable, written);
        else this.opaque.add(variable);
      }
    }
  }

  /** False if there is no grouping here that the source could do. */
  group(): boolean {
    const step = this.steps[this.position];
    if (step?.kind !== 'aggregate' || step.keys.length + step.calls.length === 0) return false;
    const keys = allOf(step.keys, (key) => this.key(key));
    const calls = allOf(step.calls, (call) => this.aggregate(call));
    if (!keys || !calls) return false;
    this.outputs.push(...keys, ...calls);
    this.variables.push(...step.keys, ...step.calls.map(({ variable }) => variable));
    this.definitions.clear();
    this.position++;
    return true;
  }

  selectElements(): void {
    for (const [element, variable] of variablesIn(this.component).entries()) {
      const need = this.compiler.needs.of(variable);
      if (!need) continue;
      this.outputs.push(elementOutput(element, need));
      this.variables.push(variable);
    }
  }

  /** The ORDER BY and LIMIT that come next. The runtime applies both again, to what is left. */
  top(grouped: boolean): { order: NonNullable<Pattern['top']>['order']; bounds: Bounds } | undefined {
    this.skipProjections();
    const first = this.steps[this.position];
    const bounds = first?.kind === 'sort' ? this.steps[this.position + 1] : first;
    if (bounds?.kind !== 'slice' || !bounds.limit) return undefined;
    const order = allOf(first?.kind === 'sort' ? first.keys : [], ({ expression, descending }) => {
      const output = grouped ? this.groupedOutput(expression) : this.addedOutput(expression);
      return output === undefined ? undefined : { output, descending };
    });
    return order && { order, bounds };
  }

  /** The expression in terms of the pattern's own variables. */
  private resolved(expression: Expression | undefined): Expression | undefined {
    const written = expression && substitute(expression, this.definitions);
    return written && [...variablesOf(written)].some((variable) => this.opaque.has(variable)) ? undefined : written;
  }

  private term(expression: Expression | undefined): Term | undefined {
    const term = this.lowering.term(this.resolved(expression));
    return term?.kind === 'value' ? undefined : term;
  }

  private key(variable: Variable): Output | undefined {
    const element = this.lowering.element(this.resolved(reference(variable)));
    return element === undefined
      ? this.term(reference(variable))
      : elementOutput(element, this.compiler.needs.ofAll([variable]));
  }

  private aggregate({ name: written, args: [argument], distinct }: AggregateCall): Output | undefined {
    const name = aggregateNames.find((known) => known === written);
    const element = name === 'count' ? this.lowering.element(this.resolved(argument)) : undefined;
    if (!name) return undefined;
    if (!argument || (element !== undefined && !distinct)) return { kind: 'aggregate', name, distinct: false };
    const term: Term | undefined = element === undefined ? this.term(argument) : { kind: 'elementId', element };
    return term && { kind: 'aggregate', name, term, distinct };
  }

  private groupedOutput(expression: Expression): number | undefined {
    const written = this.resolved(expression);
    const index = written?.kind === 'variable' ? this.variables.indexOf(written.variable) : -1;
    return index < 0 || this.outputs[index]?.kind === 'element' ? undefined : index;
  }

  private addedOutput(expression: Expression): number | undefined {
    const term = this.term(expression);
    return term && this.outputs.push(term) - 1;
  }
}

/**
 * Hands the source a statement's first MATCH together with the grouping or the top-N after it, so that only the result
 * moves. Where the source cannot give that Cypher's meaning, the steps run in the runtime after all.
 *
 * @returns an operator that stands for the first `length` steps
 */
export function planSummary(
  steps: readonly Step[],
  compiler: Compiler,
): { operator: Operator; length: number } | undefined {
  const [match] = steps;
  if (match?.kind !== 'match' || match.selector || match.relationships.some(({ repetition }) => repetition))
    return undefined;
  const [component, another] = componentsOf(match);
  if (!component || another || match.derived.some(({ variable }) => compiler.needs.of(variable))) return undefined;

  const builder = new SummaryBuilder(steps, component, compiler);
  const conditions = builder.conditions(match.conditions);
  builder.skipProjections();
  const grouped = builder.group();
  const length = grouped ? builder.position : 1;
  if (!grouped) builder.selectElements();
  const top = builder.top(grouped);
  if (!conditions || !(grouped || top)) return undefined;

  const constants: Evaluator[] = [];
  const shape = mapPattern(
    { elements: elementsOf(component), conditions, outputs: builder.outputs, grouped },
    (expression) => constants.push(compiler.expression(expression)) - 1,
  );
  const window = top && windowOf(top.bounds, compiler);
  const patternFor = async (frame: Frame): Promise<Pattern> => {
    const values = await evaluateAll(constants, [], frame.run);
    const count = Math.min((await window?.(frame))?.end ?? 0, Number.MAX_SAFE_INTEGER);
    return { ...mapPattern(shape, (index) => values[index] ?? null), top: top && { order: top.order, count } };
  };
  const fallback = compiler.steps(steps.slice(0, length));

  const operator: Operator = {
    name: grouped ? 'MatchAndAggregate' : 'MatchTop',
    detail: describeComponent(component),
    async *run(input, frame) {
      const {
        run,
        seeds: [seed = []],
      } = frame;
      const matches = run.pushdown ? await run.graph.summarize?.(await patternFor(frame)) : undefined;
      if (!matches) yield* pipe(fallback, input, frame);
      for (const batch of chunks(matches ?? [])) {
        yield batch.map((match) => {
          const row = [...seed];
          builder.variables.forEach(({ slot }, index) => (row[slot] = match[index] ?? null));
          return row;
        });
      }
    },
    async explain(run) {
      const pushed = run.pushdown ? await run.graph.explain(await patternFor({ run, seeds: [] }), true) : undefined;
      return pushed ?? explainPipeline(fallback, run);
    },
  };
  return { operator, length };
}
