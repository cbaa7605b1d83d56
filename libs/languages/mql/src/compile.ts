import type {
  Compiler,
  ExecutionContext,
  ExplainNode,
  KeyHint,
  Program,
  ProgramResult,
  ResultShape,
} from '@trivium/contracts';
import { malformed } from '@trivium/documents';
import { required, type Span, TriviumError } from '@trivium/errors';
import { type Batch, type Batches, TimestampValue, types, type Value } from '@trivium/values';
import { fieldsOf } from './fields';
import { type Invocation, resolve, type Step } from './methods/resolve';
import { explainStep, runStep } from './run/step';
import { parseScript } from './syntax/parser';
import { at } from './syntax/term';

/** The statements of a script run in turn, each on its own, and the last one gives the result. */
class ScriptProgram implements Program {
  readonly shape: ResultShape | undefined;
  private readonly last: Invocation;

  constructor(
    private readonly invocations: readonly Invocation[],
    private readonly namespace: string,
    private readonly operators: ReadonlyMap<string, Span>,
  ) {
    const last = (this.last = required(invocations.at(-1)));
    const fields = at(last.span, () => last.constant && fieldsOf(last.constant.operation));
    this.shape = last.isDefinition
      ? undefined
      : { model: 'document', columns: [{ name: 'd', type: types.document }], fields };
  }

  async run(context: ExecutionContext, parameters: readonly Value[], keys?: KeyHint): Promise<ProgramResult> {
    let [namespace, batches]: [string, Batches | undefined] = [this.namespace, undefined];
    for (const invocation of this.invocations) {
      const step = this.bind(invocation, context, parameters);
      batches = await runStep(context, namespace, step, keys).catch((thrown: unknown) => this.fail(invocation, thrown));
      if (step.operation.kind === 'use') namespace = step.operation.name;
    }
    return batches ? { batches: this.located(batches) } : { count: 1n };
  }

  async explain(context: ExecutionContext, parameters: readonly Value[]): Promise<ExplainNode> {
    const step = this.bind(this.last, context, parameters);
    const inputs = await explainStep(context, this.namespace, step).catch((thrown: unknown) =>
      this.fail(this.last, thrown),
    );
    return { operator: this.last.method, detail: step.collection || undefined, inputs };
  }

  private bind(invocation: Invocation, { now }: ExecutionContext, parameters: readonly Value[]): Step {
    return invocation.bind({ parameters, now: new TimestampValue(now) });
  }

  /** Points at the operator that an error names, or else at the method. */
  private fail({ span }: Invocation, thrown: unknown): never {
    if (!(thrown instanceof TriviumError)) throw thrown;
    throw thrown.within({ span: this.operators.get(thrown.context.details?.key ?? '') ?? span });
  }

  private async *located(batches: Batches): AsyncGenerator<Batch> {
    try {
      yield* batches;
    } catch (thrown) {
      this.fail(this.last, thrown);
    }
  }
}

export const compileMql: Compiler = async (text, { namespace, limits }) => {
  const { statements, parameters, operators } = await parseScript(text, limits.nestingDepth);
  const invocations = statements.map(resolve);
  const explained = invocations.find(({ explain }) => explain);
  if (explained && invocations.length > 1)
    throw malformed('explain() takes a statement that stands alone.').within({ span: explained.span });
  const action = { kind: 'program', program: new ScriptProgram(invocations, namespace, operators) } as const;
  return {
    tag: explained ? 'EXPLAIN' : required(invocations.at(-1)).method,
    parameters,
    action: explained?.explain ? { kind: 'explain', action, format: 'document', ...explained.explain } : action,
  };
};
