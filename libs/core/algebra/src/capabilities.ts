import type { DataType, TypeKind } from '@trivium/values';
import { isFolding } from './case-folding';
import type { Call, Expr } from './expr';
import type { JoinType, Plan } from './plan';
import { columnsUsedBy } from './traverse';
import type { Write } from './write';

/** One way in which a source runs an operator with the meaning that the operator table gives it. */
export interface OperatorSupport {
  /** The kinds that each argument may have; the last entry holds for all further arguments. Absent: any kind. */
  readonly args?: readonly (readonly TypeKind[])[];
  /** The kinds that the result may have, which matters for `cast`. Absent: any kind. */
  readonly result?: readonly TypeKind[];
  /** The kinds that the elements of an array result may have. Absent: any kind. */
  readonly resultElements?: readonly TypeKind[];
  /** The arguments from this position on must be constants: literals, parameters, or calls on those. */
  readonly constantsFrom?: number;
  readonly maxArguments?: number;
  /** Only as a conjunct of a filter on a scan, between one column and constants. */
  readonly simpleFilterOnly?: boolean;
  /** As a filter it may keep too many rows: the gateway checks it again, and pushes nothing else past it. */
  readonly inexact?: boolean;
  /** For `like`: each operand may stand in a LOWER or UPPER, even if the source runs those nowhere else. */
  readonly foldsCase?: boolean;
  /** An aggregate that takes no OVER. */
  readonly groupsOnly?: boolean;
}

/** `Write.returning`, `Insert.onConflict`, `Merge.isJoin` and `Scan.lock`. */
export type TableFeature = 'returning' | 'onConflict' | 'joinedWrites' | 'lockingReads';

export type Construct =
  | 'intersect'
  | 'except'
  | 'groupsFrames'
  /** `RANGE 3 PRECEDING`. */
  | 'rangeOffsets'
  /** In `SET a = b, b = a`, each value is computed from the old row. */
  | 'simultaneousAssignments';

/** What work at a source costs, in the bytes that could be sent from it meanwhile. */
export interface Prices {
  /** Reading, encoding and loading a row, beside its own bytes. */
  readonly rowSent: number;
  /** Collecting a join key, sending it and looking it up. */
  readonly keySent: number;
  /** A row that goes into aggregate functions. */
  readonly rowGrouped: number;
  /** A group, beside its values. */
  readonly groupMade: number;
  /** The value of one aggregate function for one group. */
  readonly valueMade: number;
}

/** Lists what a source runs, as data, so that planning needs no round trip. What is not listed stays in the gateway. */
export interface Capabilities {
  /** `scan` is always there. A source without `project` still returns only a scan's listed columns. */
  readonly nodes: readonly Plan['kind'][];
  /** Scalar, aggregate and window operators. */
  readonly operators: Readonly<Record<string, readonly OperatorSupport[]>>;
  /** The kinds that it sorts and groups as the gateway does. Absent: every kind. */
  readonly keyKinds?: readonly TypeKind[];
  /** The kinds of literal and parameter that a projection gives back unchanged. Absent: every kind. */
  readonly constantKinds?: readonly TypeKind[];
  /** How many calls may nest in one expression. Absent: any number. */
  readonly expressionDepth?: number;
  /** How many columns and sort keys one node may have. Absent: any number. */
  readonly maxColumns?: number;
  /** It computes only with decimals that have a precision, and no more digits than these. Absent: with any. */
  readonly decimals?: { readonly precision: number; readonly scale: number };
  /** How many join keys one request may carry. Absent: any number. */
  readonly maxKeys?: number;
  /** What it cannot do with the nodes and writes that it lists. */
  readonly lacks?: readonly Construct[];
  /** It sorts only a scan, filtered or not, by one `sortable` field, with NULL as the highest value. */
  readonly sortableFieldsOnly?: boolean;
  /** Without `unnest` among its nodes, it still unnests arrays whose elements are of these kinds. */
  readonly unnestKinds?: readonly TypeKind[];
  readonly features: readonly (
    'subqueries' | 'lateralJoins' | 'groupingSets' | 'distinctAggregates' | 'filteredAggregates' | 'orderedAggregates'
  )[];
  readonly joins?: {
    readonly types: readonly JoinType[];
    /** `adjacency` equates a node's `_id` with a relationship's `_start` or `_end`. */
    readonly condition: 'any' | 'equality' | 'adjacency';
    readonly acrossContainers: boolean;
  };
  /** Those that it leaves out are taken to be a relational database's. */
  readonly prices?: Partial<Prices>;
  /** It cuts a divisible fragment into parts. */
  readonly parts?: boolean;
  /** It runs fragments that have a `partsParameter`, and wants a large input in at most so many parts. */
  readonly merges?: { readonly parts: number };
  /** The same for sources whose work is done by the same workers. */
  readonly cluster?: string;
  readonly writes: readonly Write['kind'][];
  /** What it does itself on tables. Elsewhere the gateway gets the same effect by other means, or refuses. */
  readonly tableFeatures?: readonly TableFeature[];
  /** An insert of nodes or relationships can return their `_id`, and write a `property` facet that is given as text. */
  readonly createsElements?: boolean;
  /** `native` runs every MongoDB command; `stored` only keeps collections. */
  readonly documents?: 'native' | 'stored';
  /** `native` runs whole Cypher statements; `stored` only keeps graphs. */
  readonly graphs?: 'native' | 'stored';
  /** Its scans give the columns that MQL and Cypher read stored collections and graphs by. */
  readonly facets?: boolean;
  readonly transactions?: {
    /** It can undo one statement and go on. */
    readonly savepoints: boolean;
    /** It keeps any number of users' savepoints besides. */
    readonly namedSavepoints?: boolean;
    /** It takes part in a two-phase commit. Without this it can still be the last resource. */
    readonly prepare: boolean;
    /** Some transactions cannot be prepared, and that is found only by trying. It can commit last if it has `markers`. */
    readonly mayRefusePrepare?: { readonly markers: boolean };
    /** It runs `repeated` fragments. The adapter SDK does so for a back end that does not. */
    readonly repeatedWrites?: boolean;
    /** It takes keyed writes that are `locksOnly`: no other writer then gets between a read of those rows and their change. */
    readonly rowLocks?: boolean;
  };
}

export const SCAN_ONLY: Capabilities = { nodes: ['scan'], operators: {}, features: [], writes: [] };

/** Whether a source can give a computed value of the type all its digits. */
export function holdsDigits({ decimals }: Capabilities, type: DataType): boolean {
  if (!decimals || type.kind !== 'decimal') return true;
  return (type.precision ?? Infinity) <= decimals.precision && (type.scale ?? 0) <= decimals.scale;
}

/** The ways in which a source runs an operator on these arguments, leaving aside whether it runs the arguments. */
export function signaturesFor(
  can: Capabilities,
  operator: string,
  args: readonly Expr[],
  type: DataType,
): OperatorSupport[] {
  const declared = Object.hasOwn(can.operators, operator) ? can.operators[operator] : undefined;
  if (!declared || !holdsDigits(can, type)) return [];
  return declared.filter(
    ({ args: kinds, result, resultElements, constantsFrom = args.length, maxArguments = Infinity }) =>
      args.length <= maxArguments &&
      (result?.includes(type.kind) ?? true) &&
      (type.kind !== 'array' || (resultElements?.includes(type.element.kind) ?? true)) &&
      args.slice(constantsFrom).every((arg) => columnsUsedBy(arg).size === 0) &&
      args.every((arg, index) => (kinds?.[index] ?? kinds?.at(-1))?.includes(arg.type.kind) ?? true),
  );
}

/** What a source has to evaluate by itself before it can run the call. */
export function operandsToRun(can: Capabilities, { operator, args, type }: Call): readonly Expr[] {
  if (!args.some(isFolding) || !signaturesFor(can, operator, args, type).some(({ foldsCase }) => foldsCase))
    return args;
  return args.flatMap((arg) => (isFolding(arg) ? arg.args : [arg]));
}

/** Whether a source evaluates an expression exactly: as a conjunct of a filter on a scan, or anywhere. */
export function evaluates(can: Capabilities, expr: Expr, asFilter = false): boolean {
  if (asFilter && !can.nodes.includes('filter')) return false;
  if (expr.kind !== 'call') return expr.kind !== 'subquery';
  const isSimple =
    asFilter && expr.args.every((arg, index) => (index === 0 ? arg.kind === 'column' : arg.kind === 'literal'));
  const signatures = signaturesFor(can, expr.operator, expr.args, expr.type);
  const isExact = signatures.some(({ inexact, simpleFilterOnly }) => !inexact && (isSimple || !simpleFilterOnly));
  return isExact && operandsToRun(can, expr).every((arg) => evaluates(can, arg));
}
