import { UnionBuilder } from '@trivium/algebra';
import { asDocuments, asExpr, compilePipeline, type Test } from '@trivium/documents';
import { isDocument, notNull, types, type Value } from '@trivium/values';
import { EntityRows } from '../tables/rows';
import type { PipelineSite } from './lookup';
import { asScalar } from './operators/operands';
import { Stream } from './stream';
import { fieldsTerm, type Term } from './term';

/** `$unionWith` from a table, where the documents of both sides have the same fields, of the same types. */
export function lowerUnionWith(operand: Value, site: PipelineSite): boolean {
  const { stream } = site;
  const table = site.tables.get(operand);
  if (table?.kind !== 'table' || site.sampledNames || site.variables.size > 0) return false;
  const pipeline = asDocuments((isDocument(operand) && operand.get('pipeline')) || []);
  // Nothing has checked the inner pipeline yet.
  compilePipeline(pipeline, site.environment);
  const other = Stream.of(new EntityRows(table, stream.columns));
  if (!site.lowerAll(pipeline, { ...site, stream: other })) return false;
  const sides = [stream, other];
  if (sides.some(({ root, order }) => root.whole ?? order.length > 0)) return false;
  if (JSON.stringify([...stream.root.fields.keys()]) !== JSON.stringify([...other.root.fields.keys()])) return false;

  const union = new UnionBuilder(stream.columns);
  const test = (first: Test, second: Test): Test =>
    first === second ? first : union.add('test', notNull(types.boolean), [first, second].map(asExpr));
  const fields = new Map<string, Term>();
  for (const name of stream.root.fields.keys()) {
    const [first, second] = sides.map(({ root }) => asScalar(root.fields.get(name)));
    const expr = first && second && union.same(name, [first.expr, second.expr]);
    if (!first || !second || !expr) return false;
    fields.set(name, {
      kind: 'scalar',
      expr,
      missing: test(first.missing, second.missing),
      isInt: test(first.isInt, second.isInt),
    });
  }
  stream.order = [{ expr: union.branch(sides.length), descending: false, nullsFirst: false }];
  stream.plan = union.plan(sides.map(({ plan }) => plan));
  stream.root = fieldsTerm(fields);
  return true;
}
