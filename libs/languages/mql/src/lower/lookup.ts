import { call, columnRef, type Entity, type Expr, join, literal } from '@trivium/algebra';
import {
  allOf,
  anyOf,
  asDocument,
  asDocuments,
  asExpr,
  asText,
  BY_CODE_POINT,
  compilePipeline,
  equatedFields,
  fieldPath,
  optional,
  type Path,
  type Test,
  withConstants,
} from '@trivium/documents';
import { required } from '@trivium/errors';
import { type Document, documentOf, isDocument, notNull, types, type Value, withNullable } from '@trivium/values';
import { keyOf, storedStream } from '../stored/stream';
import { isAbsent } from '../tables/filter';
import { EntityRows, isComparable } from '../tables/rows';
import { lowerExpression } from './expressions';
import { areAlike, standIn } from './operators/logic';
import { integer } from './operators/operands';
import { isCollated, type Site } from './site';
import { Stream } from './stream';
import { type Matches, type Scalar, scalar, type Term, termAt, withTerm } from './term';

/** What a stage that holds a pipeline is lowered with. */
export interface PipelineSite extends Site {
  /** The table that each `$lookup` or its kin reads, by its operand, where it reads one. */
  readonly tables: ReadonlyMap<Value, Entity>;
  readonly isNested?: boolean;
  /** False unless all of the stages could be lowered. */
  lowerAll(stages: readonly Document[], site: PipelineSite): boolean;
}

/** A null or missing key matches a null one. Written so, the join can still be hashed. */
function keysMatch({ expr: local }: Scalar, { expr: foreign }: Scalar): Test {
  if (!local.type.nullable || !foreign.type.nullable) return call('=', [foreign, local]);
  const filled = (key: Expr): Expr => call('coalesce', [key, standIn(key.type)]);
  return allOf([
    call('=', [filled(foreign), filled(local)]),
    call('=', [asExpr(isAbsent(foreign)), asExpr(isAbsent(local))]),
  ]);
}

function matchingRows(
  table: Entity,
  local: Term | undefined,
  foreignPath: Path | undefined,
  site: Site,
): Stream | undefined {
  const inner = Stream.of(new EntityRows(table, site.stream.columns));
  if (!foreignPath) return inner;
  const foreign = termAt(inner.root, foreignPath);
  if (local?.kind !== 'scalar' || foreign?.kind !== 'scalar') return undefined;
  if (!areAlike(local, foreign) || !isCollated(local, site.environment)) return undefined;
  inner.filter(keysMatch(local, foreign));
  return inner;
}

/** Stored collections join by their keys. */
function matchingDocuments(
  collection: Entity,
  local: Term | undefined,
  foreignPath: Path | undefined,
  { stream, environment, sampledNames }: Site,
): Stream | undefined {
  if (!sampledNames || !foreignPath || environment.collation !== BY_CODE_POINT) return undefined;
  const inner = storedStream(collection, sampledNames, stream.columns).stream;
  const [localKey, foreignKey] = [
    keyOf(local, 'scalarKey', stream),
    keyOf(termAt(inner.root, foreignPath), 'joinKey', inner),
  ];
  if (!localKey || !foreignKey) return undefined;
  inner.filter(call('=', [foreignKey, localKey]));
  return inner;
}

/** A pipeline of only these is a plain join. With any other, the source runs it again for each document. */
const JOINABLE = [
  '$match',
  '$project',
  '$set',
  '$addFields',
  '$unset',
  '$sort',
  '$lookup',
  '$unwind',
  '$replaceRoot',
  '$replaceWith',
];

export function lowerLookup(operand: Value, site: PipelineSite): boolean {
  const { stream, environment } = site;
  const [options, table] = [asDocument(operand), site.tables.get(operand)];
  if (!table) return false;
  const pathOf = (name: string): Path | undefined => optional(options.get(name), (path) => fieldPath(asText(path)));
  const [localPath, foreignPath] = [pathOf('localField'), pathOf('foreignField')];
  const local = localPath && termAt(stream.root, localPath);
  const pipeline = asDocuments(options.get('pipeline') ?? []);
  const variables = new Map(site.variables);
  for (const [name, value] of asDocument(options.get('let') ?? new Map()))
    variables.set(name, stream.bindTerm(lowerExpression(value, site), name));

  // Nothing has checked the inner pipeline yet.
  compilePipeline(
    pipeline,
    withConstants(
      environment,
      Array.from(variables.keys(), (name) => [name, null]),
    ),
  );

  // An equality in the pipeline is tested there, but can use an index as foreignField does.
  const [equated] = equatedFields(pipeline[0], [...variables.keys()]);
  const keyPath = foreignPath ?? equated?.path;
  const key = foreignPath ? local : equated && lowerExpression(equated.variable, { ...site, variables });

  const tryOpen = (): Stream | undefined => {
    const inner = table.exactFields
      ? matchingDocuments(table, key, keyPath, site)
      : matchingRows(table, local, foreignPath, site);
    if (!inner) return undefined;
    return site.lowerAll(pipeline, { ...site, stream: inner, variables }) ? inner : undefined;
  };

  const indexes = [...table.indexes, { fields: table.primaryKey ?? [], unique: true }].filter(
    ({ fields }) => fields[0] === keyPath?.join('.'),
  );
  const isJoin = pipeline.every((stage) => JOINABLE.some((name) => stage.has(name)));
  const sample = isJoin || (keyPath && indexes.length > 0) ? tryOpen() : undefined;
  if (!sample) return false;

  // A unique index still takes many nulls.
  const isUnique = keyPath !== undefined && indexes.some(({ fields, unique }) => unique && fields.length === 1);
  const matchesNull =
    key?.kind === 'scalar' &&
    key.expr.type.nullable &&
    table.fields.some(({ name, type }) => name === keyPath?.[0] && type.nullable);
  const isById = table.kind === 'collection' && keyPath?.join('.') === '_id';
  const isAtMostOne = (isById || (isUnique && !matchesNull)) && !pipeline.some((stage) => stage.has('$unwind'));
  const matches: Matches = { kind: 'matches', open: () => required(tryOpen()), path: [], isAtMostOne };
  const root = withTerm(stream.root, required(pathOf('as')), matches);
  stream.root = root ?? stream.root;
  return root !== undefined;
}

/** @param keepsAll a null or an empty array gives a row too, in which the field is null or missing */
function unnest(array: Term | undefined, stream: Stream, keepsAll: boolean): Term | undefined {
  const type = array?.kind === 'cell' ? array.expr.type : undefined;
  if (
    array?.kind !== 'cell' ||
    type?.kind !== 'array' ||
    (type.dimension ?? 1) > 1 ||
    !isComparable({ type: type.element })
  )
    return undefined;
  const element = stream.columns.create('element', withNullable(type.element, true));
  const ordinality = stream.order.length > 0 ? stream.columns.create('position', notNull(types.bigint)) : undefined;
  const size = call('cardinality', [array.expr]);
  const elements = keepsAll
    ? call('case', [call('>', [size, integer(0)]), array.expr, literal([null], type)])
    : array.expr;
  stream.plan = join('inner', stream.plan, { kind: 'unnest', array: elements, element, ordinality }, []);
  if (ordinality)
    stream.order = [...stream.order, { expr: columnRef(ordinality), descending: false, nullsFirst: false }];
  const isEmpty = call('is_true', [call('=', [size, integer(0)])]);
  return { ...scalar(columnRef(element)), missing: keepsAll && anyOf([array.missing, isEmpty]) };
}

/** After a `$lookup` it is a join, and on an array column an unnest. */
export function lowerUnwind(operand: Value, { stream }: Site): boolean {
  const options = isDocument(operand) ? operand : documentOf({ path: operand });
  const path = fieldPath(asText(options.get('path')).slice(1));
  const keepsAll = options.get('preserveNullAndEmptyArrays') === true;
  const array = termAt(stream.root, path);
  if (options.has('includeArrayIndex')) return false;

  let element: Term | undefined;
  if (array?.kind === 'matches' && array.path.length === 0) {
    // Each document's matches stay together, in their own order.
    if (array.open().order.length > 0) stream.number();
    const joined = stream.join(array, keepsAll);
    if (joined && joined.order.length > 0) stream.order = [...stream.order, ...joined.order];
    element = joined?.root;
  } else {
    element = unnest(array, stream, keepsAll);
  }
  const root = element && withTerm(stream.root, path, element);
  stream.root = root ?? stream.root;
  return root !== undefined;
}
