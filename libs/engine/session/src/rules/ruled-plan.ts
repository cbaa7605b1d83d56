import type { Bindings, ExecutionContext, ExplainNode } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { PreparedPlan } from '@trivium/executor';
import type { Row } from '@trivium/values';

/** Estimates come from the statistics of all rows. */
const withoutEstimates = ({ estimatedRows: _, inputs, ...node }: ExplainNode): ExplainNode => ({
  ...node,
  inputs: inputs.map(withoutEstimates),
});

const analysisDenied = (): TriviumError =>
  new TriviumError('PERMISSION_DENIED', 'EXPLAIN ANALYZE would count rows that a rule hides.', {
    hint: 'Use EXPLAIN without ANALYZE.',
  });

/** A plan that rules are a part of: it gives them the clock, and explains itself without a word of hidden rows. */
export function ruledPlan(prepared: PreparedPlan, clockIndex: number): PreparedPlan {
  const withClock = ({ clocks }: ExecutionContext, parameters: Row = []): Row => [
    ...Array.from({ length: clockIndex }, (_, index) => parameters[index] ?? null),
    ...clocks,
  ];
  const bind = (context: ExecutionContext, bindings: Bindings = {}): Bindings => ({
    ...bindings,
    parameters: withClock(context, bindings.parameters),
  });
  const { runEach } = prepared;
  return {
    run: (context, bindings) => prepared.run(context, bind(context, bindings)),
    runEach:
      runEach &&
      ((context, sets) =>
        runEach(
          context,
          sets.map((parameters) => withClock(context, parameters)),
        )),
    profiled() {
      throw analysisDenied();
    },
    async explain(context, bindings, analyze) {
      if (analyze) throw analysisDenied();
      return withoutEstimates(await prepared.explain(context, bind(context, bindings), false));
    },
  };
}
