import {
  type ColumnFactory,
  type Entity,
  type Expr,
  type FacetKind,
  type Field,
  filter,
  literal,
  call,
  columnRef,
  facetName,
  outputColumns,
  type Scan,
  walk,
} from '@trivium/algebra';
import {
  asExpr,
  type Condition,
  type Environment,
  FacetScan,
  isExact,
  keyFilter,
  not,
  NULL_KEY,
  type Path,
  type Test,
  valueAtPath,
} from '@trivium/documents';
import { isDocument, isList, ObjectId, types, type Value } from '@trivium/values';
import { Stream } from '../lower/stream';
import { type Deferred, deferred, type Fields, fieldsTerm, type Term } from '../lower/term';

/** Every name that could be part of a path. Only the fields that a pipeline names are worth a column. */
export function namesIn(value: Value, names = new Set<string>()): Set<string> {
  const add = (text: string): void => text.split(/[.$]/).forEach((name) => names.add(name));
  if (typeof value === 'string') add(value);
  if (isList(value)) for (const item of value) namesIn(item, names);
  for (const [name, field] of isDocument(value) ? value : []) {
    add(name);
    namesIn(field, names);
  }
  return names;
}

const asObjectId: Deferred['evaluate'] = ([digits]) => (typeof digits === 'string' ? new ObjectId(digits) : digits);

/** Below an array a path gives an array, even where no element has the field. To read its key there is a type mismatch. */
function missingAt(path: Path, scan: FacetScan): Test {
  const isAbsent = not(scan.facet('present', path));
  if (path.length === 1) return isAbsent;
  const mismatch = call('=', [scan.facet('scalarKey', path), literal(NULL_KEY, types.text)]);
  return call('case', [scan.facet('crossesArray', path), mismatch, asExpr(isAbsent)]);
}

function valueTerm(field: Field, path: Path, scan: FacetScan): Term {
  const expr = scan.read(field);
  const missing = missingAt(path, scan);
  if (field.type.kind === 'array') return { kind: 'cell', expr, missing };
  for (const kind of ['scalarKey', 'joinKey'] as const) scan.facet(kind, path);
  const holds = field.facet?.holds;
  const term: Term = { kind: 'scalar', expr, missing, isInt: holds === 'mixed' && scan.facet('isInt', path) };
  return holds === 'objectId' ? { ...deferred([term], asObjectId), keepsOrder: true } : term;
}

function fieldsBelow(above: Path, fields: readonly Field[], scan: FacetScan): Fields {
  const nameOf = ({ facet }: Field): string | undefined => facet?.path[above.length];
  const names = new Set(fields.flatMap((field) => nameOf(field) ?? []));
  const terms = Array.from(names, (name): [string, Term] => {
    const path = [...above, name];
    const below = fields.filter((field) => nameOf(field) === name);
    const own = below.find(({ facet }) => facet?.path.length === path.length);
    return [name, own ? valueTerm(own, path, scan) : fieldsBelow(path, below, scan)];
  });
  const missing: Test = above.length > 0 && not(scan.facet('present', above));
  const document: Term = { kind: 'cell', expr: scan.facet('document'), missing: false };
  const whole = above.length > 0 ? deferred([document], ([root]) => valueAtPath(root, above)) : document;
  return { ...fieldsTerm(terms), missing, whole, isOpen: true };
}

/** The documents of a stored collection that may pass a filter, as those of its exact fields that have the names. */
export function storedStream(
  entity: Entity,
  names: ReadonlySet<string>,
  columns: ColumnFactory,
  narrowing?: { readonly condition: Condition; readonly environment: Environment },
): { stream: Stream; isExact: boolean; document: Expr } {
  const scan = new FacetScan(entity, columns);
  const test = narrowing && keyFilter(narrowing.condition, scan, narrowing.environment);
  const fields = (entity.exactFields ?? []).filter(({ facet }) => facet?.path.every((name) => names.has(name)));
  const root = fieldsBelow([], fields, scan);
  const [position, document] = [scan.facet('position'), scan.facet('document')];
  const stream = new Stream(columns, filter(scan.plan, [asExpr(test?.maybe ?? true)]), root);
  stream.order = [{ expr: position, descending: false, nullsFirst: false }];
  return { stream, isExact: !test || isExact(test), document };
}

/** The key of a field that is still as it was stored. Keys are equal where values are, and a collection's indexes are on them. */
export function keyOf(term: Term | undefined, kind: FacetKind, { plan }: Stream): Expr | undefined {
  const value = term?.kind === 'deferred' && term.evaluate === asObjectId ? term.inputs[0] : term;
  if (value?.kind !== 'scalar' || value.expr.kind !== 'column') return undefined;
  const { id: valueId } = value.expr;
  const scans: Scan[] = [];
  walk(plan, { plan: (node) => node.kind === 'scan' && scans.push(node) });
  const columns = scans.find((scan) => scan.columns.some(({ id }) => id === valueId))?.columns ?? [];
  const path = columns.find(({ id }) => id === valueId)?.field.facet?.path;
  const keyId = path && columns.find(({ name }) => name === facetName(kind, path))?.id;
  const key = outputColumns(plan).find(({ id }) => id === keyId);
  // A join that finds no document leaves its fields missing.
  return (
    key && (key.type.nullable ? call('coalesce', [columnRef(key), literal(NULL_KEY, types.text)]) : columnRef(key))
  );
}
