import { sourceOf } from '@trivium/algebra';
import type { Action, ExplainNode, FragmentRequest, Program, ResultShape } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { type Actual, formatExplain, measured, nothingYet } from '@trivium/executor';
import { type Batch, batchOf, notNull, types, type Value } from '@trivium/values';
import type { StatementContext } from './context';

type Explain = Extract<Action, { kind: 'explain' }>;

export const explainShape = ({ format }: Explain): ResultShape =>
  format === 'document'
    ? { model: 'document', columns: [{ name: 'd', type: types.document }] }
    : { model: 'relational', columns: [{ name: 'PLAN', type: notNull(types.text) }] };

export async function explain(
  { action, analyze, format }: Explain,
  context: StatementContext,
  parameters: readonly Value[],
): Promise<Batch> {
  const tree = await treeOf(action, analyze, context, parameters);
  if (format === 'document') return batchOf([types.document], [[toValue(tree)]]);
  const lines = format === 'json' ? [JSON.stringify(tree)] : formatExplain(tree);
  return batchOf(
    [types.text],
    lines.map((line) => [line]),
  );
}

export function treeOf(
  action: Action,
  analyze: boolean,
  context: StatementContext,
  parameters: readonly Value[],
): Promise<ExplainNode> {
  switch (action.kind) {
    case 'query':
      return context.explain(action.plan, { parameters }, analyze);
    case 'write':
      return context.explain(action.write, { parameters }, analyze);
    case 'program':
      return analyze ? profile(action.program, context, parameters) : action.program.explain(context, parameters);
    case 'command':
    case 'show':
    case 'explain':
      throw notSupported('EXPLAIN of a statement that has no plan');
  }
}

/** A program decides what to send as it goes, so its profile is the fragments that it did send. */
async function profile(
  program: Program,
  context: StatementContext,
  parameters: readonly Value[],
): Promise<ExplainNode> {
  const { operator, detail } = await program.explain(context, parameters);
  const sent = new Map<FragmentRequest['fragment'], { request: FragmentRequest; actual: Actual }>();
  const total = nothingYet();
  context.observe = (request, batches) => {
    const entry = sent.get(request.fragment) ?? { request, actual: nothingYet() };
    sent.set(request.fragment, entry);
    entry.actual.roundTrips++;
    total.roundTrips++;
    return measured(batches, entry.actual);
  };
  async function* run(): AsyncGenerator<Batch> {
    const result = await program.run(context, parameters);
    if ('batches' in result) yield* result.batches;
  }
  const batches = measured(run(), total);
  while (!(await batches.next()).done);

  const inputs: ExplainNode[] = [];
  for (const { request, actual } of sent.values()) {
    inputs.push({
      operator: 'Fragment',
      source: sourceOf(request.fragment),
      native: await context.nativeText(request),
      actual,
      inputs: [],
    });
  }
  return { operator, detail, actual: total, inputs };
}

function toValue(data: unknown): Value {
  if (typeof data === 'string' || typeof data === 'number' || typeof data === 'boolean') return data;
  if (typeof data !== 'object' || data === null) return null;
  if (Array.isArray(data)) return data.map(toValue);
  return new Map(Object.entries(data).flatMap(([key, item]) => (item === undefined ? [] : [[key, toValue(item)]])));
}
