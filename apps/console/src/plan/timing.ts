import type { ExplainNode } from '@trivium/console-door/api';

/** The nearest operators below it that were measured. */
const measuredInputs = ({ inputs }: ExplainNode): ExplainNode[] =>
  inputs.flatMap((input) => (input.actual ? [input] : measuredInputs(input)));

export interface Timing {
  /** Without the wait for its inputs. */
  readonly milliseconds: number;
  /** Of the time of all operators. */
  readonly share: number;
  readonly isSlowest: boolean;
}

/** Where the time went. Inputs may run at the same time, so an operator is taken to have waited for the slowest. */
export function timingsOf(root: ExplainNode): ReadonlyMap<ExplainNode, Timing> {
  const own = new Map<ExplainNode, number>();
  function visit(node: ExplainNode): void {
    const waits = measuredInputs(node).map(({ actual }) => actual?.milliseconds ?? 0);
    if (node.actual) own.set(node, Math.max(0, node.actual.milliseconds - Math.max(0, ...waits)));
    node.inputs.forEach(visit);
  }
  visit(root);
  const total = [...own.values()].reduce((sum, milliseconds) => sum + milliseconds, 0);
  const [slowest] = [...own].sort(([, a], [, b]) => b - a)[0] ?? [];
  return new Map(
    Array.from(own, ([node, milliseconds]) => [
      node,
      { milliseconds, share: total > 0 ? milliseconds / total : 0, isSlowest: node === slowest && own.size > 1 },
    ]),
  );
}
