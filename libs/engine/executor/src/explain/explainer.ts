import { isWrite, type Plan, type RelationalFragment, targetOf, walk, withParts } from '@trivium/algebra';
import type { ExplainNode, FragmentRequest } from '@trivium/contracts';
import { required } from '@trivium/errors';
import {
  type ChangeRoute,
  childrenOf,
  type DelegatedStep,
  type FragmentStep,
  type KeyLink,
  type MergeStep,
  PlanFormatter,
  type PlanningOptions,
  reasonFor,
  type RowLock,
  type Statement,
  type Step,
} from '@trivium/planner';
import { type Expectation, Schedule } from '../merging/schedule';
import { type Run, withParameters } from '../run';
import { stepsUnder } from '../steps-under';

function plansIn(step: Step): Plan[] {
  const own = step.kind === 'merge' ? step.plan : step.kind === 'fragment' ? step.fragment.root : undefined;
  const columns: Plan = { kind: 'values', columns: step.columns, rows: [] };
  return [own && !isWrite(own) ? own : columns, ...stepsUnder(step).flatMap(plansIn)];
}

/** What a fragment reads or writes. */
function subjectOf({ root }: RelationalFragment): string {
  if (isWrite(root)) return `${'key' in root && root.locksOnly ? 'lock' : root.kind} ${targetOf(root).name}`;
  const names = new Set<string>();
  walk(root, { plan: (node) => node.kind === 'scan' && names.add(node.entity.name) });
  return root.kind === 'tableFunction' && root.callee.kind === 'function' ? root.callee.name : [...names].join(', ');
}

/** The keys that narrow a step, and how many there were if it has run. */
type Narrowing = readonly { readonly link: KeyLink; readonly count?: number }[];

export class Explainer {
  private readonly format: PlanFormatter;

  constructor(
    private readonly statement: Statement,
    private readonly options: PlanningOptions,
    private readonly run: Run,
    /** Each is taken out where it is first shown. */
    private readonly unshown: Map<Plan, Statement>,
  ) {
    this.format = new PlanFormatter([...statement.prelude.map(({ step }) => step), statement.step].flatMap(plansIn));
  }

  async tree(): Promise<ExplainNode> {
    const root = await this.step(this.statement.step);
    const prelude: ExplainNode[] = [];
    for (const { parameter, step } of this.statement.prelude) {
      prelude.push({ operator: 'Parameter', detail: this.format.expr(parameter), inputs: [await this.step(step)] });
    }
    return { ...root, inputs: [...root.inputs, ...prelude] };
  }

  private async step(step: Step, expected?: Expectation): Promise<ExplainNode> {
    const measured = this.run.profile?.of(step);
    const narrowing: Narrowing = (measured ? measured.keys : expected?.links.map((link) => ({ link }))) ?? [];
    const { detail, ...node } = await this.describe(step, narrowing);
    const keys = narrowing.map(({ link, count }) => {
      const targets = link.keys.map(({ target }) => this.format.expr(target)).join(', ');
      return `bind join on ${targets}${count === undefined ? '' : ` with ${count} ${count === 1 ? 'key' : 'keys'}`}`;
    });
    return {
      ...node,
      detail: [detail, ...keys].filter(Boolean).join('; ') || undefined,
      estimatedRows: Math.round(expected?.rows ?? step.estimatedRows),
      actual: measured && { ...measured.actual, milliseconds: Math.round(measured.actual.milliseconds * 100) / 100 },
    };
  }

  private async describe(step: Step, narrowing: Narrowing): Promise<ExplainNode> {
    if (step.kind === 'merge') return this.node(step.plan, step, new Schedule(step).forecast());
    if (step.kind === 'delegated') return this.delegated(step);
    const inputs = await Promise.all(stepsUnder(step).map((input) => this.step(input)));
    switch (step.kind) {
      case 'fragment':
        return { ...(await this.request(this.requestOf(step, narrowing))), inputs };
      case 'pick':
        return {
          operator: 'Project',
          detail: step.columns.map(({ name }) => name).join(', '),
          reason: 'it only picks columns',
          inputs,
        };
      case 'limit':
        return {
          operator: 'Limit',
          detail: this.format.limit(step),
          reason: 'it cancels its input once it has enough',
          inputs,
        };
      case 'shortcut':
        return { operator: 'Shortcut', reason: 'the second plan runs only if the first gives too few rows', inputs };
      case 'constant':
        return { operator: 'Values', reason: 'it reads no table', inputs };
      case 'bound':
        return { operator: 'Input', inputs };
      case 'shared': {
        const statement = this.unshown.get(step.definition);
        this.unshown.delete(step.definition);
        const definition = statement && (await new Explainer(statement, this.options, this.run, this.unshown).tree());
        return {
          operator: 'Shared',
          detail: step.name,
          reason: 'it is worked out once for all its uses',
          inputs: definition ? [definition] : [],
        };
      }
      case 'embedded':
        return {
          operator: 'Statement',
          detail: `${step.statement.language} on ${step.namespace}: ${step.statement.text}`,
          inputs,
        };
      case 'calls':
        return { operator: 'Calls', reason: 'a source function takes one row of arguments at a time', inputs };
      case 'sort':
        return { operator: 'Sort', detail: step.columns[0]?.name, reason: 'its input is in the gateway', inputs };
      case 'transform': {
        const { detail, reason, explainSource } = this.run.transforms?.[step.index] ?? {};
        // What it has really sent is measured with the rest of its statement.
        const own = explainSource && !this.run.profile ? [await explainSource()] : [];
        return { operator: step.name, detail, reason, inputs: [...inputs, ...own] };
      }
      case 'changes': {
        const writes = await Promise.all(
          [...step.routes, ...(step.lock ? [step.lock] : [])].map((route) => this.route(route)),
        );
        return { operator: 'Write', reason: 'its source cannot work out the rows', inputs: [...writes, ...inputs] };
      }
    }
  }

  /** Its inputs are read through any gateway, so none of them is measured here. */
  private async delegated({ fragment, inputs }: DelegatedStep): Promise<ExplainNode> {
    const { parameters } = withParameters(
      this.run,
      this.statement.prelude.map(({ parameter }) => [parameter, null]),
    );
    const parts = inputs.map((_, index) => [`the parts of input ${index + 1}`]);
    const read = async (input: FragmentStep): Promise<ExplainNode> => ({
      ...(await this.request({ fragment: input.fragment, parameters })),
      estimatedRows: Math.round(input.estimatedRows),
    });
    return {
      operator: 'Merge',
      source: fragment.source,
      native: await this.run.context.nativeText({ fragment, parameters: withParts(fragment, parameters, parts) }),
      inputs: await Promise.all(inputs.map(read)),
    };
  }

  private async node(plan: Plan, merge: MergeStep, expected: ReadonlyMap<number, Expectation>): Promise<ExplainNode> {
    if (plan.kind === 'input') return this.step(required(merge.inputs[plan.index]).step, expected.get(plan.index));
    return {
      ...this.format.node(plan),
      reason: [reasonFor(plan, merge, this.options), plan === merge.plan && this.run.whyLocal]
        .filter(Boolean)
        .join('; '),
      estimatedRows: Math.round(required(merge.estimates.get(plan))),
      inputs: await Promise.all(childrenOf(plan).map((child) => this.node(child, merge, expected))),
    };
  }

  /** The request as it was sent, or as it would be, with empty lists where keys would go. */
  private requestOf(step: FragmentStep, narrowing: Narrowing): FragmentRequest {
    const links = narrowing.map(({ link }) => link);
    const unknown = [
      ...this.statement.prelude.map(({ parameter }) => [parameter, null] as const),
      ...links.flatMap(({ keys }) => keys.map(({ parameter }) => [parameter, []] as const)),
    ];
    const sent = this.run.profile?.of(step).lastRequest;
    const fragment =
      sent?.fragment ?? (links.length > 0 ? step.narrowed?.(links)?.fragment : undefined) ?? step.fragment;
    return {
      fragment,
      parameters: sent?.parameters ?? withParameters(this.run, unknown).parameters,
      estimatedRows: step.estimatedRows,
    };
  }

  private async route(route: ChangeRoute | RowLock): Promise<ExplainNode> {
    return { ...(await this.request({ fragment: route.fragment })), actual: this.run.profile?.of(route).actual };
  }

  private async request(request: FragmentRequest): Promise<ExplainNode> {
    const fragment = required(request.fragment.kind === 'relational' ? request.fragment : undefined);
    const native = await this.run.context.nativeText(request);
    return { operator: 'Fragment', source: fragment.source, detail: subjectOf(fragment), native, inputs: [] };
  }
}
