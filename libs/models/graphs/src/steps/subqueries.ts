import { Batcher } from '../evaluate/eventually';
import type { Evaluator } from '../evaluate/expressions';
import { type Row, type Run, valueIn } from '../evaluate/run';
import { stepsAreIndependent } from '../query/footprint';
import type { Step, Variable } from '../query/query';
import { writesIn } from '../query/walk';
import { chunks, type Compiler, drain, entryOf, gathered, type Operator } from './operator';
import { explainPipeline, pipe, resultsFor } from './pipeline';

const names = { rows: 'Apply', optional: 'Optional', effects: 'ForEach' };

export function apply({ mode, steps }: Extract<Step, { kind: 'apply' }>, compiler: Compiler): Operator {
  const operators = compiler.steps(steps);
  const writes = writesIn(steps).length > 0;
  // Each row must see what the rows before it wrote, unless that cannot matter.
  const rowsAtOnce = writes && !stepsAreIndependent(steps) ? 1 : undefined;
  return {
    name: names[mode],
    writes,
    async *run(input, { run }) {
      for await (const batch of gathered(input)) {
        for (const rows of chunks(batch, rowsAtOnce)) {
          const results = await resultsFor(operators, rows, run);
          const keepsRow = (found: readonly Row[]): boolean =>
            mode === 'effects' || (mode === 'optional' && found.length === 0);
          yield* chunks(results.flatMap((found, index) => (keepsRow(found) ? rows.slice(index, index + 1) : found)));
          await run.pacer.pauseIfDue();
        }
      }
    },
    explain: (run) => explainPipeline(operators, run),
  };
}

export function union(branches: readonly (readonly Step[])[], compiler: Compiler): Operator {
  const pipelines = branches.map((steps) => compiler.steps(steps));
  return {
    name: 'Union',
    writes: writesIn(branches.flat()).length > 0,
    async *run(input, frame) {
      using held = frame.run.memory.reserve();
      const rows = await drain(input, held);
      for (const operators of pipelines) yield* pipe(operators, chunks(rows.map((row) => [...row])), frame);
    },
    explain: async (run) => (await Promise.all(pipelines.map((operators) => explainPipeline(operators, run)))).flat(),
  };
}

/** The rows that reach the expression in one turn of the event loop are the seeds of one run of its steps. */
export function subquery(steps: readonly Step[], result: Variable, compiler: Compiler): Evaluator {
  const operators = compiler.steps(steps);
  const batchers = new WeakMap<Run, Batcher<Row, Row[][]>>();
  return async (row, run) => {
    const batcher = entryOf(
      batchers,
      run,
      () => new Batcher((rows: readonly Row[]) => resultsFor(operators, rows, run)),
    );
    const [results, index] = await batcher.request(row);
    return results[index]?.map((found) => valueIn(found, result)) ?? [];
  };
}
