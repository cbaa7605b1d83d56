import type { ExplainNode } from '@trivium/contracts';
import type { Row, Run } from '../evaluate/run';
import { chunks, drain, type Frame, type Operator, originOf, type Rows } from './operator';

/** Each lazy operator is a frame on the stack of the one after it. */
const MAX_LAZY_OPERATORS = 100;

/** Every write is done before the first row comes out. */
export async function* pipe(operators: readonly Operator[], input: Rows, frame: Frame): AsyncGenerator<Row[]> {
  using held = frame.run.memory.reserve();
  let rows = input;
  const settle = async (): Promise<void> => {
    const pending = rows;
    held.release();
    rows = chunks(await drain(pending, held));
  };
  for (const [index, operator] of operators.entries()) {
    if (operator.writes || (index + 1) % MAX_LAZY_OPERATORS === 0) await settle();
    if (!operator.writes && operators[index - 1]?.writes) await frame.run.changes?.settle();
    rows = operator.run(rows, frame);
    if (operator.writes) await settle();
  }
  yield* rows;
}

/** Runs the operators once, with the rows as seeds. Slot 0 of what comes out is a position among them. */
export function pipeFrom(operators: readonly Operator[], rows: readonly Readonly<Row>[], run: Run): Rows {
  const seeds = rows.map((row, index) => row.with(0, index));
  return pipe(operators, [seeds.map((seed) => [...seed])], { run, seeds });
}

/** What the operators make of each of the rows. */
export async function resultsFor(
  operators: readonly Operator[],
  rows: readonly Readonly<Row>[],
  run: Run,
): Promise<Row[][]> {
  using held = run.memory.reserve();
  const results = rows.map((): Row[] => []);
  for (const result of await drain(pipeFrom(operators, rows, run), held)) {
    const origin = originOf(result);
    result[0] = rows[origin]?.[0] ?? 0;
    results[origin]?.push(result);
  }
  return results;
}

/** A tree with the last operator at its root, or nothing for no operators. */
export async function explainPipeline(operators: readonly Operator[], run: Run): Promise<ExplainNode[]> {
  let inputs: ExplainNode[] = [];
  for (const operator of operators) {
    const inner = (await operator.explain?.(run)) ?? [];
    inputs = [{ operator: operator.name, detail: operator.detail, inputs: [...inputs, ...inner] }];
  }
  return inputs;
}
