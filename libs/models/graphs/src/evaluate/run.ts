import type { ExecutionContext } from '@trivium/contracts';
import type { Environment } from '../functions/overload';
import type { Variable } from '../query/query';
import type { GraphSource } from '../sources/source';
import type { Changes } from '../updating/changes';
import type { CypherList, CypherValue } from '../values/value';
import { Pacer } from './eventually';
import { Memory } from './memory';

/** A value for each variable's slot. Whoever is given a row owns it, and may write to it. */
export type Row = CypherValue[];

export const valueIn = (row: Readonly<Row>, { slot }: Variable): CypherValue => row[slot] ?? null;

/** The state of one run of a statement. */
export class Run implements Environment {
  readonly now: bigint;
  readonly memory: Memory;
  readonly pacer: Pacer;
  readonly graph: GraphSource;
  /** Set if the statement writes. */
  readonly changes?: Changes;

  constructor(
    readonly context: ExecutionContext,
    readonly parameters: CypherList,
    open: (memory: Memory) => { graph: GraphSource; changes?: Changes },
  ) {
    this.now = context.now * 1000n;
    this.memory = new Memory(context.limits.queryMemoryBytes);
    this.pacer = new Pacer(() => context.signal.throwIfAborted());
    ({ graph: this.graph, changes: this.changes } = open(this.memory));
  }

  /** A write keeps one object for each element, which a copy on disk would not be. */
  get mustSpill(): boolean {
    return this.memory.isCrowded && !this.changes;
  }

  /** Whether conditions and aggregates go to the source. A write ignores the setting. */
  get pushdown(): boolean {
    return this.context.pushdown || this.changes !== undefined;
  }
}
