import {
  type Column,
  type ColumnId,
  type Input,
  type Join,
  type Limit,
  outputColumns,
  type Plan,
  type Sort,
  type TableFunction,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { partition } from '../analysis/collections';
import { usedBy } from '../analysis/expressions';
import { joinKeysOf } from '../analysis/join-keys';
import {
  childrenOf,
  exactly,
  isClosed,
  mapChildren,
  nodesOf,
  onlyPassesColumns,
  orderOf,
  parts,
} from '../analysis/plans';
import type { PlanningContext } from '../context';
import { isCallPerRow } from '../rules/call-function-per-arguments';
import { pruneColumns } from '../rules/prune-columns';
import { type Choice, planOfChoice, type Transfer } from '../search/memo';
import type { CallsStep, FragmentStep, Step } from '../steps';
import { constantRowsOf, needsNoEngine } from './constants';
import { delegate } from './delegation';
import { boundInputsOf, fragmentStep } from './fragments';
import { mergeStep, rowByRowInputs } from './merges';

function columnsReadIn(plan: Plan): Set<ColumnId> {
  const read = new Set(outputColumns(plan).map(({ id }) => id));
  for (const node of nodesOf(plan)) {
    const { inputs, exprs } = parts(node);
    const byPosition = childrenOf(node).slice(
      node.kind === 'setOperation' || node.kind === 'recursive' ? 0 : inputs.length,
    );
    for (const { id } of [...byPosition.flatMap(outputColumns), ...(node.kind === 'aggregate' ? node.keys : [])])
      read.add(id);
    for (const expr of exprs) for (const id of usedBy(expr)) read.add(id);
  }
  return read;
}

function isWorkOnOneStep(plan: Plan): boolean {
  const [leaves, others] = partition(nodesOf(plan), ({ kind }) => kind === 'input');
  return leaves.length <= 1 && !others.every(onlyPassesColumns) && isClosed(plan);
}

/** The merge cannot spill rows as wide as documents may be. */
function sortsDocuments(plan: Plan): plan is Sort {
  if (plan.kind !== 'sort' || plan.input.kind !== 'transform' || plan.keys.length !== 1) return false;
  const { columns } = plan.input;
  const { expr, descending } = required(plan.keys[0]);
  const isByFirst = expr.kind === 'column' && expr.id === columns[0]?.id && !descending;
  return isByFirst && columns.map(({ type }) => !type.nullable && type.kind).join() === 'binary,document';
}

/** Cuts a placed plan into steps. While it does, an `input` node stands for each step that is already made. */
export class Stager {
  private readonly steps = new Map<number, Step>();

  constructor(private readonly context: PlanningContext) {}

  stage(choice: Choice, columns: readonly Column[]): Step {
    const transfers = new Map<number, { readonly transfer: Transfer; readonly plan: Plan }>();
    const inGateway = planOfChoice(choice, (transfer) => {
      const plan = planOfChoice(transfer.fragment);
      const index = this.context.newInputIndex();
      transfers.set(index, { transfer, plan });
      return { kind: 'input', index, columns: outputColumns(plan) };
    });
    const pruned = pruneColumns(exactly(inGateway, columns), this.context);
    const read = columnsReadIn(pruned);
    const withFragments = (node: Plan): Plan => {
      const found = node.kind === 'input' ? transfers.get(node.index) : undefined;
      if (!found) return mapChildren(node, withFragments);
      const wanted = choice.kind === 'transfer' ? columns : outputColumns(node).filter(({ id }) => read.has(id));
      return this.standIn(fragmentStep(found.transfer.source, found.plan, wanted, found.transfer.rows, this.context));
    };
    const top = choice.kind === 'transfer' ? inGateway : pruned;
    return this.stepOf(exactly(this.cutOut(this.delegated(withFragments(top))), columns));
  }

  private delegated(plan: Plan): Plan {
    const { mergeEngine } = this.context.options;
    if (!mergeEngine) return plan;
    const stepOf = ({ index }: Input): Step | undefined => this.steps.get(index);
    return delegate(plan, mergeEngine, { stepOf, standIn: (step) => this.standIn(step) }, this.context);
  }

  private standIn(step: Step): Input {
    const index = this.context.newInputIndex();
    this.steps.set(index, step);
    this.context.estimator.assume(index, step.estimatedRows);
    return { kind: 'input', index, columns: step.columns };
  }

  private rowsOf(plan: Plan): Pick<Step, 'columns' | 'estimatedRows'> {
    return { columns: outputColumns(plan), estimatedRows: this.context.estimator.rows(plan) };
  }

  /** Replaces what the merge cannot run, or is better run apart from it, with steps of their own. */
  private readonly cutOut = (plan: Plan): Plan => {
    if (plan.kind === 'tableFunction') return this.standIn(this.functionStep(plan));
    if (plan.kind === 'transform') {
      const inputs = plan.inputs.map((input) =>
        required(input.kind === 'input' ? this.context.planned.get(input.index) : undefined),
      );
      return this.standIn({ ...plan, ...this.rowsOf(plan), inputs });
    }
    if (sortsDocuments(plan))
      return this.standIn({ kind: 'sort', ...this.rowsOf(plan), input: this.stepOf(this.cutOut(plan.input)) });
    if (plan.kind === 'shared') return this.standIn({ ...plan, ...this.rowsOf(plan) });
    if (isCallPerRow(plan)) return this.standIn(this.callsStep(plan));
    // The limit goes on top, so that the projection needs no merge of its own.
    if (plan.kind === 'project' && plan.input.kind === 'limit' && this.canStopEarly(plan.input) && isClosed(plan)) {
      return this.cutOut({ ...plan.input, input: { ...plan, input: plan.input.input } });
    }
    const node = mapChildren(plan, this.cutOut);
    if (node.kind === 'join') return this.withSupplierApart(node);
    if (node.kind !== 'limit' || !this.canStopEarly(node)) return node;
    const { offset, count } = node;
    return this.standIn({ kind: 'limit', ...this.rowsOf(node), input: this.stepOf(node.input, true), offset, count });
  };

  private canStopEarly(limit: Limit): boolean {
    const isStreamed =
      ['tableFunction', 'transform'].includes(limit.input.kind) || rowByRowInputs(limit.input).length > 0;
    return isStreamed && !orderOf(limit) && isClosed(limit) && parts(limit).exprs.every(needsNoEngine);
  }

  /** Keys are taken from a step's rows, so a side that the gateway narrows or computes is finished before the join. */
  private withSupplierApart(join: Join): Plan {
    const { estimator, options } = this.context;
    const takesKeys = (node: Plan): boolean => {
      const step = node.kind === 'input' ? this.steps.get(node.index) : undefined;
      return step?.kind === 'embedded' || (step?.kind === 'fragment' && step.narrowed !== undefined);
    };
    const supplier = (options.pushdown ? joinKeysOf(join) : []).find(
      ({ from, to }) =>
        estimator.rows(from) <= estimator.rows(to) && isWorkOnOneStep(from) && nodesOf(to).some(takesKeys),
    )?.from;
    return mapChildren(join, (side) => (side === supplier ? this.standIn(this.stepOf(side)) : side));
  }

  private functionStep(node: TableFunction): CallsStep['call'] {
    const { namespace, callee } = node;
    if (callee.kind === 'function') return this.functionCall(node);
    return { kind: 'embedded', ...this.rowsOf(node), namespace: namespace.name, statement: callee, args: node.args };
  }

  private functionCall(root: TableFunction): FragmentStep {
    const fragment = { kind: 'relational', source: root.namespace.source, root } as const;
    return { kind: 'fragment', ...this.rowsOf(root), fragment, inputs: new Map() };
  }

  private callsStep(join: Join & { readonly right: TableFunction }): Step {
    const { left, right } = join;
    const parameters = right.args.map(({ type }) => this.context.newParameter(type));
    const columns = right.args.map((arg) => required(outputColumns(left).find(({ id }) => usedBy(arg).has(id))));
    return {
      kind: 'calls',
      columns: [...columns, ...right.columns],
      estimatedRows: this.context.estimator.rows(join),
      arguments: this.stepOf(exactly(this.cutOut(left), columns)),
      parameters,
      call: this.functionStep({ ...right, args: parameters }),
    };
  }

  private stepOf(plan: Plan, mayStopEarly = false): Step {
    if (plan.kind === 'input')
      return this.steps.get(plan.index) ?? required(boundInputsOf(plan, this.context).get(plan.index));
    const rows = constantRowsOf(plan);
    if (rows) return { kind: 'constant', ...this.rowsOf(plan), rows };
    if (plan.kind === 'project' && plan.input.kind === 'input') {
      const { columns } = plan.input;
      const positions = plan.items.map(({ expr }) =>
        columns.findIndex(({ id }) => expr.kind === 'column' && id === expr.id),
      );
      if (!positions.includes(-1))
        return { kind: 'pick', ...this.rowsOf(plan), input: this.stepOf(plan.input), positions };
    }
    return mergeStep(plan, (leaf) => this.stepOf(leaf), mayStopEarly, this.context);
  }
}
