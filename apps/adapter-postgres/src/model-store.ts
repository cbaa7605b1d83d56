import type {
  Column,
  EntityDescription,
  EntitySummary,
  Expr,
  NamespaceRef,
  Plan,
  Scan,
  SchemaChange,
  Write,
} from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import type { TriviumError } from '@trivium/errors';
import type { Batches, DataType, Row, Value } from '@trivium/values';
import type { Database } from './driver/database';
import type { ServerError } from './driver/server-error';

/** The changes within a namespace. The adapter itself creates and drops the schema. */
export type EntityChange = Exclude<SchemaChange, { kind: 'createNamespace' | 'dropNamespace' }>;

/** What a store may add to a plan. */
export interface Derivation {
  readonly column: (name: string, type: DataType) => Column;
  /** A parameter that is computed from the request's own, at each run. */
  readonly parameter: (type: DataType, compute: (parameters: Row) => Value) => Expr;
}

/** Keeps one model other than tables in a PostgreSQL schema. `schema` is always the bare name: see `quoteName`. */
export interface ModelStore {
  /**
   * Script i takes a schema from format version i to i + 1. They run in one transaction, under a lock, when a
   * namespace is created or first met. Never edit a released one.
   */
  readonly migrations: readonly ((schema: string) => string)[];
  /** From this version on the later scripts only make it quicker, and are put off for as long as they are refused. */
  readonly oldestUsableFormat?: number;

  listEntities(db: Database, schema: string): Promise<readonly EntitySummary[]>;
  describeEntity(
    db: Database,
    schema: string,
    name: string,
    wantedFields: readonly string[],
  ): Promise<EntityDescription | undefined>;

  /**
   * A SELECT, without parameters, that gives the scan's columns in order. The rest of the plan is generated around it.
   */
  scan(scan: Scan): string;
  /** A plan with the same columns and rows as the filter on the scan, in terms that the store's indexes serve. */
  filter?(scan: Scan, conjuncts: readonly Expr[], derivation: Derivation): Plan;

  /** Runs atomically. `read` runs any plan on the same connection, with the request's parameters and inputs. */
  write(db: Database, write: Write, read: (plan: Plan) => Batches): Promise<number>;
  /** Runs atomically. */
  change(db: Database, namespace: NamespaceRef, change: EntityChange): Promise<void>;

  /** Runs a document or graph fragment. It calls `db.atomically` itself where it needs to. */
  execute(db: Database, request: FragmentRequest, read: (plan: Plan) => Batches): Batches;
  explain(request: FragmentRequest, sqlOf: (plan: Plan) => string): string;

  /** Claims the errors that the store's own SQL raises. */
  translateError?(error: ServerError): TriviumError | undefined;
}
