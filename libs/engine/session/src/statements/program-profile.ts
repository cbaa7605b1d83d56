import { type Fragment, isWrite, sourceOf } from '@trivium/algebra';
import type { Bindings, ExecutionContext, ExplainNode, FragmentRequest } from '@trivium/contracts';
import { type Actual, measured, nothingYet, type PreparedPlan, type ProfiledPlan } from '@trivium/executor';
import type { Batches } from '@trivium/values';

/** A program decides what to run as it goes, so its profile is the plans that it did run, and what else it sent. */
export class ProgramProfile {
  readonly total = nothingYet();
  private readonly plans = new Map<PreparedPlan, ProfiledPlan>();
  private readonly fragments = new Map<Fragment, Actual>();
  /** In the order in which they first ran. */
  private readonly parts: (() => Promise<ExplainNode>)[] = [];

  constructor(private readonly context: ExecutionContext) {}

  run(prepared: PreparedPlan, bindings: Bindings): Batches {
    const profiled = this.plans.get(prepared) ?? prepared.profiled(this.context);
    if (!this.plans.has(prepared)) this.parts.push(() => profiled.tree());
    this.plans.set(prepared, profiled);
    return profiled.run(bindings);
  }

  observe(request: FragmentRequest, batches: Batches): Batches {
    const { fragment } = request;
    this.total.roundTrips++;
    // Its plan has counted it.
    if (fragment.kind === 'relational' && !isWrite(fragment.root)) return batches;
    const actual = this.fragments.get(fragment) ?? nothingYet();
    if (!this.fragments.has(fragment)) {
      this.parts.push(async () => {
        const native = await this.context.nativeText(request);
        return { operator: 'Fragment', source: sourceOf(fragment), native, actual, inputs: [] };
      });
    }
    this.fragments.set(fragment, actual);
    actual.roundTrips++;
    return measured(batches, actual);
  }

  async nodes(): Promise<ExplainNode[]> {
    const nodes: ExplainNode[] = [];
    for (const part of this.parts) nodes.push(await part());
    return nodes;
  }
}
