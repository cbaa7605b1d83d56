import type { Action, ExplainNode, Program, ResultShape } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { formatExplain, measured } from '@trivium/executor';
import { type Batch, batchOf, notNull, types, type Value } from '@trivium/values';
import type { StatementContext } from './context';
import { ProgramProfile } from './program-profile';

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

async function profile(
  program: Program,
  context: StatementContext,
  parameters: readonly Value[],
): Promise<ExplainNode> {
  const { operator, detail } = await program.explain(context, parameters);
  const parts = new ProgramProfile(context);
  context.profile = parts;
  async function* run(): AsyncGenerator<Batch> {
    const result = await program.run(context, parameters);
    if ('batches' in result) yield* result.batches;
  }
  const batches = measured(run(), parts.total);
  while (!(await batches.next()).done);
  return { operator, detail, actual: parts.total, inputs: await parts.nodes() };
}

function toValue(data: unknown): Value {
  if (typeof data === 'string' || typeof data === 'number' || typeof data === 'boolean') return data;
  if (typeof data !== 'object' || data === null) return null;
  if (Array.isArray(data)) return data.map(toValue);
  return new Map(Object.entries(data).flatMap(([key, item]) => (item === undefined ? [] : [[key, toValue(item)]])));
}
