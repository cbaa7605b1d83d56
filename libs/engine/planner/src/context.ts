import {
  type Capabilities,
  ColumnFactory,
  type EntityDescription,
  type EntityRef,
  type Expr,
  isWrite,
  outputColumns,
  type Parameter,
  type Plan,
  type Prices,
  SCAN_ONLY,
  walk,
  type Write,
} from '@trivium/algebra';
import type { DataType } from '@trivium/values';
import { homeOf } from './analysis/plans';
import { Estimator } from './estimates/estimator';
import { pricesOf } from './search/cost';
import { Support } from './search/support';
import type { Step } from './steps';

export interface MergeEngineTraits {
  readonly source: string;
  readonly capabilities: Capabilities;
  readonly reaches: (source: string) => boolean;
}

/** All that planning knows of the world. It is loaded beforehand, because the planner does no I/O. */
export interface PlanningOptions {
  readonly capabilities: (source: string) => Capabilities;
  readonly describe: (entity: EntityRef) => EntityDescription | undefined;
  /** Without it, sources only scan. */
  readonly pushdown: boolean;
  readonly disabledRules?: ReadonlySet<string>;
  /** It is given every merge, or part of one, that it can run. */
  readonly mergeEngine?: MergeEngineTraits;
  /** Called between steps, and fails if planning should stop. No timer can fire while it runs. */
  readonly checkpoint?: () => void;
}

/** An expression without columns that is worked out first, and reaches the rest of the plan as a parameter. */
export interface Deferred {
  readonly parameter: Parameter;
  readonly expr: Expr;
}

/** The state of planning one statement. */
export class PlanningContext {
  readonly columns: ColumnFactory;
  readonly support: Support;
  readonly estimator: Estimator;
  readonly deferred: Deferred[] = [];
  /** The steps that `input` nodes stand for, where a transform's input has been planned by itself. */
  readonly planned = new Map<number, Step>();
  private parameterCount = 0;
  private inputCount = 0;

  constructor(
    root: Plan | Write,
    readonly options: PlanningOptions,
  ) {
    let lastColumn = -1;
    const plan = (node: Plan): void => {
      if (node.kind === 'input') this.inputCount = Math.max(this.inputCount, node.index + 1);
      if (node.kind !== 'join') for (const { id } of outputColumns(node)) lastColumn = Math.max(lastColumn, id);
    };
    const expr = (each: Expr): void => {
      if (each.kind === 'parameter') this.parameterCount = Math.max(this.parameterCount, each.index + 1);
    };
    walk(root, { plan, expr });
    if (isWrite(root) && 'target' in root) plan(root.target);
    const upsert = root.kind === 'insert' ? root.onConflict?.update : undefined;
    if (upsert) plan({ ...upsert.target, columns: [...upsert.target.columns, ...upsert.excluded] });
    this.columns = new ColumnFactory(lastColumn + 1);
    this.support = new Support(options.pushdown ? options.capabilities : () => SCAN_ONLY);
    this.estimator = new Estimator(options.describe);
  }

  isEnabled(rule: string): boolean {
    return !this.options.disabledRules?.has(rule);
  }

  /** Those of the one source that the plan reads. */
  pricesFor(plan: Plan): Prices {
    const home = homeOf(plan);
    return pricesOf(home === undefined ? undefined : this.support.capabilitiesOf(home));
  }

  newParameter(type: DataType): Parameter {
    return { kind: 'parameter', index: this.parameterCount++, type };
  }

  /** An index that none of the statement's own `input` nodes has. */
  newInputIndex(): number {
    return this.inputCount++;
  }

  defer(expr: Expr): Parameter {
    const parameter = this.newParameter(expr.type);
    this.deferred.push({ parameter, expr });
    return parameter;
  }
}
