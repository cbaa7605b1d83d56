import {
  type AggregateCall,
  type Call,
  type Capabilities,
  type Expr,
  type Filter,
  holdsDigits,
  type Join,
  operandsToRun,
  outputColumns,
  type Plan,
  type ScanColumn,
  signaturesFor,
  type Sort,
  type WindowCall,
} from '@trivium/algebra';
import { type DataType, isJsonb, typeName } from '@trivium/values';
import { isConstant } from '../analysis/expressions';
import { childrenOf, homeOf, isLateral, parts, reads, scansOf } from '../analysis/plans';

/** Why a source cannot do something, as words that follow its name; undefined if it can. */
export type Refusal = string | undefined;

export type Exactness = 'exact' | 'inexact' | 'unsupported';

function firstRefusal<T>(items: readonly T[], check: (item: T) => Refusal): Refusal {
  for (const item of items) {
    const refusal = check(item);
    if (refusal) return refusal;
  }
  return undefined;
}

function operatorRefusal(can: Capabilities, operator: string, args: readonly Expr[], type: DataType): Refusal {
  const signatures = signaturesFor(can, operator, args, type);
  if (signatures.some((signature) => !signature.inexact && !signature.simpleFilterOnly)) return undefined;
  const kinds = [...new Set(args.map((arg) => typeName(arg.type)))].join(', ');
  const what = operator === 'cast' ? `a cast from ${kinds} to ${typeName(type)}` : `${operator} on (${kinds})`;
  return signatures.some(({ inexact }) => inexact) ? `runs ${what} only inexactly` : `does not run ${what}`;
}

const featureRefusal = (can: Capabilities, feature: Capabilities['features'][number], what: string): Refusal =>
  can.features.includes(feature) ? undefined : `does not run ${what}`;

function keyRefusal({ keyKinds }: Capabilities, keys: readonly { readonly type: DataType }[]): Refusal {
  // To a source, JSONB is its text, in which 12 comes before 3.
  const odd = keys.find(({ type }) => isJsonb(type) || keyKinds?.includes(type.kind) === false);
  return odd && `does not sort or group ${isJsonb(odd.type) ? 'JSONB' : typeName(odd.type)} values as the gateway does`;
}

/** The plans of subqueries are judged as nodes of their own. */
export function expressionRefusal(can: Capabilities, expr: Expr, depth = 0): Refusal {
  if (depth > (can.expressionDepth ?? Infinity)) return 'does not run so deep an expression';
  const inOperands = (operands: readonly Expr[]): Refusal =>
    firstRefusal(operands, (operand) => expressionRefusal(can, operand, depth + 1));
  if (expr.kind === 'call')
    return operatorRefusal(can, expr.operator, expr.args, expr.type) ?? inOperands(operandsToRun(can, expr));
  if (expr.kind !== 'subquery') return undefined;
  const refusal = featureRefusal(can, 'subqueries', 'subqueries');
  if (refusal || expr.mode !== 'some') return refusal;
  return (
    inOperands(expr.operands) ??
    firstRefusal(expr.operands, (operand) => operatorRefusal(can, expr.comparison, [operand, operand], expr.type))
  );
}

const isSimple = ({ args: [column, ...others] }: Call): boolean =>
  column?.kind === 'column' && others.every(isConstant);

/** How a source treats one conjunct of a filter on `input`. */
export function exactnessOf(can: Capabilities, conjunct: Expr, input: Plan): Exactness {
  if (!can.nodes.includes('filter') || scanOnlyRefusal(input)) return 'unsupported';
  if (!expressionRefusal(can, conjunct)) return 'exact';
  if (conjunct.kind !== 'call' || conjunct.args.some((arg) => expressionRefusal(can, arg, 1))) return 'unsupported';
  const usable = signaturesFor(can, conjunct.operator, conjunct.args, conjunct.type).filter(
    ({ simpleFilterOnly }) => !simpleFilterOnly || (input.kind === 'scan' && isSimple(conjunct)),
  );
  if (usable.length === 0) return 'unsupported';
  return usable.every(({ inexact }) => inexact) ? 'inexact' : 'exact';
}

const filterRefusal = (can: Capabilities, { input, conjuncts }: Filter): Refusal =>
  firstRefusal(conjuncts, (conjunct) =>
    exactnessOf(can, conjunct, input) === 'exact' ? undefined : expressionRefusal(can, conjunct),
  );

const callRefusal = (can: Capabilities, call: AggregateCall): Refusal =>
  operatorRefusal(can, call.operator, call.args, call.column.type) ??
  (call.distinct
    ? (featureRefusal(can, 'distinctAggregates', 'DISTINCT aggregates') ?? keyRefusal(can, call.args))
    : undefined) ??
  (call.filter && featureRefusal(can, 'filteredAggregates', 'aggregates with FILTER')) ??
  (call.order?.length ? featureRefusal(can, 'orderedAggregates', 'aggregates with ORDER BY') : undefined) ??
  keyRefusal(can, call.order?.map(({ expr }) => expr) ?? []);

function windowRefusal(can: Capabilities, { operator, args, column, distinct, order }: AggregateCall): Refusal {
  if (distinct || order?.length) return 'does not run DISTINCT or ORDER BY inside a window function';
  const takesOver = signaturesFor(can, operator, args, column.type).some(({ groupsOnly }) => !groupsOnly);
  return takesOver ? undefined : `does not run ${operator} over a window`;
}

function frameRefusal({ lacks = [] }: Capabilities, { frame }: WindowCall): Refusal {
  if (frame?.unit === 'groups' && lacks.includes('groupsFrames')) return 'does not run GROUPS frames';
  const hasOffset = frame?.unit === 'range' && ('offset' in frame.start || 'offset' in frame.end);
  return hasOffset && lacks.includes('rangeOffsets') ? 'does not run RANGE frames with an offset' : undefined;
}

/** Where values from several places meet in one column, they must all get its type. */
const digitsRefusal = (can: Capabilities, node: Plan): Refusal =>
  outputColumns(node).every(({ type }) => holdsDigits(can, type)) ? undefined : 'does not hold such decimals';

const linksSides = (conjunct: Expr, { left, right }: Join): conjunct is Call =>
  conjunct.kind === 'call' &&
  conjunct.operator === '=' &&
  conjunct.args.every((arg) => arg.kind === 'column') &&
  reads(conjunct, left) &&
  reads(conjunct, right);

function isAdjacency({ args }: Call, stored: readonly ScanColumn[]): boolean {
  const roles = args.map((arg) => stored.find(({ id }) => arg.kind === 'column' && id === arg.id)?.field.role);
  return roles.includes('id') && (roles.includes('start') || roles.includes('end'));
}

function joinRefusal(can: Capabilities, join: Join): Refusal {
  if (join.right.kind === 'unnest' && isLateral(join)) return undefined;
  const refusal =
    (isLateral(join) ? featureRefusal(can, 'lateralJoins', 'lateral joins') : undefined) ?? typeRefusal(can, join);
  if (refusal || !can.joins) return refusal;
  const { condition, acrossContainers } = can.joins;
  if (!acrossContainers && new Set(scansOf(join).map(({ entity }) => entity.namespace.container)).size > 1) {
    return 'does not join across its namespaces';
  }
  if (condition === 'any') return undefined;
  const links = join.conjuncts.filter((conjunct) => linksSides(conjunct, join));
  if (condition === 'equality') return links.length > 0 ? undefined : 'joins only on equal columns';
  const stored = scansOf(join).flatMap(({ columns }) => columns);
  return links.some((link) => isAdjacency(link, stored)) ? undefined : 'joins only nodes to their relationships';
}

const typeRefusal = (can: Capabilities, { type }: Join): Refusal =>
  can.joins?.types.includes(type) ? undefined : `does not run ${type} joins`;

function orderRefusal({ sortableFieldsOnly }: Capabilities, { input, keys: [key, ...others] }: Sort): Refusal {
  if (!sortableFieldsOnly || !key) return undefined;
  const scan = input.kind === 'filter' ? input.input : input;
  const column =
    scan.kind === 'scan' && scan.columns.find(({ id }) => key.expr.kind === 'column' && id === key.expr.id);
  const isOffered = column && column.field.sortable && others.length === 0 && key.nullsFirst === key.descending;
  return isOffered ? undefined : 'does not offer that order';
}

const constantRefusal = ({ constantKinds }: Capabilities, type: DataType): Refusal =>
  constantKinds?.includes(type.kind) === false ? `does not hold ${typeName(type)} values` : undefined;

function shapeRefusal(can: Capabilities, node: Plan): Refusal {
  switch (node.kind) {
    case 'project':
      return firstRefusal(node.items, ({ expr: { kind, type } }) =>
        kind === 'literal' || kind === 'parameter' ? constantRefusal(can, type) : undefined,
      );
    case 'join':
      return joinRefusal(can, node);
    case 'aggregate':
      return (
        (node.groupingSets && featureRefusal(can, 'groupingSets', 'grouping sets')) ??
        keyRefusal(can, node.keys) ??
        firstRefusal(node.calls, (call) => callRefusal(can, call))
      );
    case 'window':
      return firstRefusal(
        node.calls,
        (call) =>
          callRefusal(can, call) ??
          windowRefusal(can, call) ??
          frameRefusal(can, call) ??
          keyRefusal(can, [...call.partitionBy, ...call.orderBy.map(({ expr }) => expr)]),
      );
    case 'sort':
      return (
        orderRefusal(can, node) ??
        keyRefusal(
          can,
          node.keys.map(({ expr }) => expr),
        )
      );
    case 'setOperation':
      if (node.operation !== 'union' && can.lacks?.includes(node.operation))
        return `does not run ${node.operation.toUpperCase()}`;
      return (
        digitsRefusal(can, node) ?? (node.all && node.operation === 'union' ? undefined : keyRefusal(can, node.columns))
      );
    case 'values':
      return digitsRefusal(can, node) ?? firstRefusal(node.columns, ({ type }) => constantRefusal(can, type));
    case 'recursive':
      return node.all ? undefined : keyRefusal(can, node.columns);
    case 'tableFunction':
      return 'runs a table function only by itself';
    default:
      return undefined;
  }
}

function sizeRefusal({ maxColumns }: Capabilities, node: Plan): Refusal {
  if (maxColumns === undefined) return undefined;
  const width = outputColumns(node).length + (node.kind === 'sort' ? node.keys.length : 0);
  return width > maxColumns ? `takes at most ${maxColumns} columns` : undefined;
}

const scanOnlyRefusal = (input: Plan): Refusal =>
  input.kind === 'scan' && input.columns.some(({ field }) => field.scanOnly)
    ? `only returns the rows of "${input.entity.name}"`
    : undefined;

/** Judges one node and its own expressions, but not its children. */
export function nodeRefusal(can: Capabilities, node: Plan): Refusal {
  if (node.kind === 'scan') return undefined;
  const unnests = node.kind === 'unnest' && can.unnestKinds?.includes(node.element.type.kind);
  if (!can.nodes.includes(node.kind) && !unnests) return `does not run ${node.kind} nodes`;
  const refusal = sizeRefusal(can, node) ?? firstRefusal(childrenOf(node), scanOnlyRefusal);
  if (refusal) return refusal;
  if (node.kind === 'filter') return filterRefusal(can, node);
  return shapeRefusal(can, node) ?? firstRefusal(parts(node).exprs, (expr) => expressionRefusal(can, expr));
}

/** Answers, from what sources declare, whether they run a plan. */
export class Support {
  constructor(readonly capabilitiesOf: (source: string) => Capabilities) {}

  runs(source: string, plan: Plan): boolean {
    if (plan.kind === 'scan') return plan.entity.namespace.source === source;
    return (
      !nodeRefusal(this.capabilitiesOf(source), plan) && childrenOf(plan).every((child) => this.runs(source, child))
    );
  }

  /** As `runs`, but a filter at the top may be inexact. */
  runsRoughly(source: string, plan: Plan): boolean {
    if (plan.kind !== 'filter') return this.runs(source, plan);
    const can = this.capabilitiesOf(source);
    return (
      plan.conjuncts.every((conjunct) => exactnessOf(can, conjunct, plan.input) !== 'unsupported') &&
      childrenOf(plan).every((child) => this.runs(source, child))
    );
  }

  /** The source that can take the whole plan as it stands. */
  runnerOf(plan: Plan): string | undefined {
    const home = homeOf(plan);
    return home !== undefined && this.runs(home, plan) ? home : undefined;
  }
}
