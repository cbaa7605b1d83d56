import { type Column, ColumnFactory, columnRef, passThrough, type Plan, project, sort } from '@trivium/algebra';
import type { Bindings, ExecutionContext, ExplainNode, TransformFunction } from '@trivium/contracts';
import {
  BY_CODE_POINT,
  type Documents,
  inDocumentBatches,
  inMemory,
  onlyField,
  type Ordering,
  type Run,
  shellText,
  type StageStep,
} from '@trivium/documents';
import { required } from '@trivium/errors';
import { type Batches, type Document, types } from '@trivium/values';
import { DOCUMENT_TYPE, KEY_TYPE, sortRows } from './sort-rows';
import { documentsIn } from './target';

/** The documents at one point of a pipeline: plans, and what the evaluator makes of their rows. */
export interface Flow {
  readonly inputs: readonly Plan[];
  readonly read: (inputs: readonly Batches[], run: Run) => Documents;
  /** Those that `read` runs, and why no source runs the first of them. */
  readonly stages?: readonly Document[];
  readonly reason?: string;
  /** Present where batches of BSON are the result as they are, and so are never decoded. */
  readonly forward?: (run: Run) => Batches;
  /** Present where `read` has a source that is no plan. */
  readonly explainSource?: () => Promise<ExplainNode>;
}

/** What a store does of a command, and the stages that it leaves to the gateway. */
export interface PartialFlow {
  readonly flow: Flow;
  readonly rest: readonly Document[];
  /** Why the first of them stays. */
  readonly reason?: string;
  /** The projection of a `find` is done too. */
  readonly isProjected?: boolean;
}

export const flowOf = (plan: Plan, read: (batches: Batches, run: Run) => Documents): Flow => ({
  inputs: [plan],
  read: (inputs, run) => read(required(inputs[0]), run),
});

/** What a transform runs. */
interface Code {
  readonly flow: Flow;
  readonly rowsOf: (documents: Documents, run: Run) => Batches;
}

/**
 * Makes one plan of a whole pipeline. Stages that SQL has no form for are transforms, as many in one as follow each other,
 * and what any of them needs in order is sorted by the plan.
 *
 *   $group                       one group at a time
 *     Sort _id
 *       $unwind, $group          a key and the BSON of each part of a group
 *         Fragment
 */
export class FlowPlanner {
  readonly columns = new ColumnFactory();
  private readonly codes: Code[] = [];

  constructor(readonly context: ExecutionContext) {}

  through(start: Flow, steps: readonly StageStep[], reason?: string): Flow {
    let flow: Flow = { ...start, reason: start.stages?.length ? start.reason : reason };
    for (const each of steps) {
      const { stage, step } = each;
      const { inputs, read, stages = [], explainSource } = flow;
      const shown = { inputs, explainSource, reason: flow.reason, stages: [...new Set([...stages, stage])] };
      const next = inMemory(each);
      flow =
        'order' in step && step.order.collation === BY_CODE_POINT
          ? this.sorted({ ...shown, read }, step)
          : { ...shown, read: (batches, run) => next(read(batches, run), run) };
    }
    return flow;
  }

  /** A plan of one column, the document. */
  planOf(flow: Flow): Plan {
    const columns = [this.columns.create('document', types.document)];
    return this.transform(flow, columns, inDocumentBatches);
  }

  /** For the gateway's own use, so the last stages give their documents without encoding them. */
  open({ inputs, read }: Flow, run: Run): Documents {
    return read(
      inputs.map((plan) => this.context.query(plan, this.bindings(run))),
      run,
    );
  }

  batches(flow: Flow, run: Run): Batches {
    if (flow.stages?.length) return this.context.query(this.planOf(flow), this.bindings(run));
    return flow.forward?.(run) ?? inDocumentBatches(this.open(flow, run));
  }

  async explain(flow: Flow): Promise<ExplainNode> {
    const plan = flow.stages?.length ? this.planOf(flow) : flow.inputs[0];
    return plan ? this.context.explain(plan, this.bindings()) : required(flow.explainSource)();
  }

  private sorted(flow: Flow, ordering: Ordering): Flow {
    const fields = ordering.order.fields.map(({ path, direction }) => path.join('.') + (direction < 0 ? ' DESC' : ''));
    const key = this.columns.create(fields.join(', '), KEY_TYPE);
    const document = this.columns.create('document', DOCUMENT_TYPE);
    const rows = this.transform(flow, [key, document], (documents, run) => sortRows(ordering, documents, run));
    const inOrder = sort(rows, [{ expr: columnRef(key), descending: false, nullsFirst: false }]);
    const plan = project(inOrder, [passThrough(document)]);
    return { ...flowOf(plan, documentsIn), forward: (run) => this.context.query(plan, this.bindings(run)) };
  }

  private transform(flow: Flow, columns: Column[], rowsOf: Code['rowsOf']): Plan {
    const name = flow.stages?.map((stage) => onlyField(stage)[0]).join(', ') || 'Documents';
    return { kind: 'transform', name, index: this.codes.push({ flow, rowsOf }) - 1, inputs: flow.inputs, columns };
  }

  /** Without a run they serve only to explain. */
  private bindings(run?: Run): Bindings {
    const transforms = this.codes.map(({ flow, rowsOf }): TransformFunction => ({
      get detail() {
        return flow.stages?.map((stage) => shellText(onlyField(stage)[1])).join(', ');
      },
      reason: flow.reason,
      explainSource: flow.explainSource,
      run: (inputs) => rowsOf(flow.read(inputs, required(run)), required(run)),
    }));
    return { transforms };
  }
}
