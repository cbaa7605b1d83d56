import type { ScanLock } from '@trivium/algebra';
import type { DataType } from '@trivium/values';
import type { Call, Expression, Identifier, Name, Node, OrderItem, WindowSpec } from './expression';

export interface Query extends Node {
  readonly kind: 'query';
  readonly recursive: boolean;
  readonly commonTables: readonly CommonTable[];
  readonly body: QueryBody;
  readonly orderBy: readonly OrderItem[];
  readonly limit?: Expression;
  readonly offset?: Expression;
  /** The rows that equal the last within the limit come too. */
  readonly withTies?: boolean;
  readonly locking?: Locking;
}

/** FOR UPDATE and its kin. Without names, it is of every table in FROM. */
export interface Locking extends Node, ScanLock {
  readonly of: readonly Identifier[];
}

export type QueryBody = Select | Values | SetOperation | Query;

export interface CommonTable extends Alias {
  readonly query: Query;
  readonly materialized?: boolean;
}

export interface SelectItem {
  readonly value: Expression;
  readonly alias?: Identifier;
}

export type Grouping =
  | Expression
  | (Node & {
      readonly kind: 'grouping';
      readonly form: 'ROLLUP' | 'CUBE' | 'GROUPING SETS';
      readonly items: readonly Grouping[];
    });

export interface Select extends Node {
  readonly kind: 'select';
  readonly distinct: boolean;
  readonly distinctOn?: readonly Expression[];
  readonly items: readonly SelectItem[];
  readonly from: readonly FromItem[];
  readonly where?: Expression;
  readonly groupBy: readonly Grouping[];
  /** GROUP BY ALL. */
  readonly groupsByAll?: boolean;
  readonly having?: Expression;
  readonly windows: readonly { readonly name: Identifier; readonly spec: WindowSpec }[];
  readonly qualify?: Expression;
}

export interface Values extends Node {
  readonly kind: 'values';
  readonly rows: readonly Expression[];
}

/** A run of one operator is one node, so that a long chain is not a deep tree. */
export interface SetOperation extends Node {
  readonly kind: 'setOperation';
  readonly operator: 'UNION' | 'INTERSECT' | 'EXCEPT';
  readonly all: boolean;
  readonly operands: readonly QueryBody[];
}

export interface Alias {
  readonly name: Identifier;
  readonly columns: readonly Identifier[];
  /** One for each column, after a function such as `jsonb_to_record` that has none of its own. */
  readonly types?: readonly DataType[];
}

export type FromItem = Table | DerivedTable | Unnest | TableFunction | Join;

interface Aliased extends Node {
  readonly alias?: Alias;
}

export interface Table extends Aliased {
  readonly kind: 'table';
  readonly name: Name;
  readonly sample?: Sample;
}

/** TABLESAMPLE. Both of its methods draw single rows. */
export interface Sample {
  readonly percent: Expression;
  readonly seed?: Expression;
}

export interface DerivedTable extends Aliased {
  readonly kind: 'derived';
  readonly lateral: boolean;
  readonly query: Query;
}

export interface Unnest extends Aliased {
  readonly kind: 'unnest';
  readonly arrays: readonly Expression[];
  readonly ordinality: boolean;
}

export interface TableFunction extends Aliased {
  readonly kind: 'function';
  readonly call: Call;
  readonly ordinality?: boolean;
}

export interface Join extends Aliased {
  readonly kind: 'join';
  readonly type: 'CROSS' | 'INNER' | 'LEFT' | 'RIGHT' | 'FULL';
  readonly left: FromItem;
  readonly right: FromItem;
  readonly natural: boolean;
  readonly on?: Expression;
  readonly using?: readonly Identifier[];
}
