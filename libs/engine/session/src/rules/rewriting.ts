import { type Column, type Expr, isWrite, outputColumns, type Plan, walk, type Write } from '@trivium/algebra';
import type { CompileContext } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type { DataType } from '@trivium/values';
import type { Need } from '../access/needs';
import type { Rights } from '../access/rights';
import type { Dependencies } from '../schemas/dependencies';
import type { Services } from '../services';

/** Views and policies refer to one another, so what they add to a plan can grow exponentially. */
const MAX_PARTS = 2000;

/** On whose behalf a part of a plan reads. */
export interface Reader {
  readonly rights: Rights;
  /** False in a policy's subqueries, which other policies hold for, but which take no grants. */
  readonly needsGrants: boolean;
  /** An expression above could fail on a hidden row, if it were evaluated before the rule that hides that. */
  readonly needsBarrier: boolean;
  /** The same, but only where that rule has a subquery. */
  readonly needsBarrierAtJoins?: boolean;
  /** The entities whose policies it is a part of. Those do not apply to themselves. */
  readonly within: readonly string[];
}

export interface RewritingOptions {
  readonly services: Services;
  /** The connection's own. */
  readonly rights: Rights;
  readonly timeZone?: string;
  readonly dependencies: Dependencies;
  readonly checkpoint?: () => void;
}

/** The state of applying the rules to one plan. */
export class Rewriting {
  /** Beyond those that the plan itself shows. */
  readonly needs: Need[] = [];
  /** The first parameter that the plan does not have. */
  readonly clockIndex: number;
  private nextId = 0;
  private parts = 0;

  /** @param secure applies the rules to what a rule has brought in */
  constructor(
    root: Plan | Write,
    readonly options: RewritingOptions,
    readonly secure: (plan: Plan, reader: Reader) => Promise<Plan>,
  ) {
    let parameters = 0;
    walk(root, { expr: (expr) => expr.kind === 'parameter' && (parameters = Math.max(parameters, expr.index + 1)) });
    this.clockIndex = parameters;
    this.adopt(root);
  }

  column(name: string, type: DataType): Column {
    return { id: this.nextId++, name, type };
  }

  /** For compiling one more view or condition, which is to be given to `adopt` before anything else takes an id. */
  nextPart(): CompileContext['partOf'] {
    this.options.checkpoint?.();
    if (++this.parts > MAX_PARTS)
      throw new TriviumError('LIMIT_EXCEEDED', 'The statement is too large once its views and policies are expanded.');
    return { firstId: this.nextId, clockIndex: this.clockIndex };
  }

  adopt(root: Plan | Write): void {
    const take = (ids: readonly { readonly id: number }[]): void => {
      for (const { id } of ids) this.nextId = Math.max(this.nextId, id + 1);
    };
    const plan = (node: Plan): void => {
      if (node.kind !== 'join') take(outputColumns(node));
      if (node.kind === 'recursive') take([node]);
    };
    walk(root, { plan, expr: (expr: Expr) => expr.kind === 'column' && take([expr]) });
    if (!isWrite(root)) return;
    if ('target' in root) take(root.target.columns);
    const upsert = root.kind === 'insert' ? root.onConflict?.update : undefined;
    if (upsert) take([...upsert.target.columns, ...upsert.excluded]);
  }
}
