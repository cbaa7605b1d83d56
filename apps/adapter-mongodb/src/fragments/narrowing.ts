import type { EntityRef, Expr, Scan } from '@trivium/algebra';
import { decodeDocument, type Document, type Value } from '@trivium/values';
import type { Runner } from '../driver/runner';
import { termOf } from '../pipeline/expression';
import { Faults } from '../pipeline/faults';
import type { Access } from '../pipeline/join';
import { bare, listedScalars } from '../pipeline/operators/logic';
import { queryOf } from '../pipeline/query';
import { scanRelation } from '../pipeline/relation';

/** They travel back within a command, and so many more would not make a selective filter. */
const MAX_BYTES = 4 << 20;

interface Narrowing {
  readonly parameters: readonly Value[];
  accessOf(entity: EntityRef): Promise<Access>;
}

/**
 * A collection's indexes are in its default collation, and serve no command in SQL's. But texts that are equal by code
 * point are equal in every collation: `nick = 'ivo'` finds 'ivo' and 'Ivo' through the index, and SQL's filter then runs
 * on those. Undefined where no such index helps.
 */
export async function narrowed(
  scan: Scan,
  conjuncts: readonly Expr[],
  setting: Narrowing,
  runner: Runner,
): Promise<Document[] | undefined> {
  const { terms, collection } = scanRelation(scan);
  const context = { parameters: setting.parameters, faults: new Faults() };
  const lookups = conjuncts.flatMap((conjunct) => {
    if (conjunct.kind !== 'call' || !['=', 'in', 'in_array'].includes(conjunct.operator)) return [];
    const operands = conjunct.args.map((arg) => bare(termOf(arg, terms, context)));
    const isMirrored = conjunct.operator === '=' && operands[0]?.constant !== undefined;
    const [subject, ...items] = isMirrored ? operands.toReversed() : operands;
    const values = listedScalars(conjunct.operator === 'in_array' ? 'in_array' : 'in', items);
    const findsText = subject?.path && values?.some((value) => typeof value === 'string');
    return findsText ? [{ conjunct, path: subject.path?.join('.') ?? '' }] : [];
  });
  if (lookups.length === 0) return undefined;
  const { collated } = await setting.accessOf(scan.entity);
  if (!lookups.some(({ path }) => collated.includes(path))) return undefined;

  const filter = queryOf(
    lookups.map(({ conjunct }) => conjunct),
    terms,
    context,
  );
  const found: Buffer[] = [];
  let bytes = 0;
  for await (const batch of runner.cursor(scan.entity.namespace.container, { find: collection, filter })) {
    bytes += batch.reduce((sum, { length }) => sum + length, 0);
    if (bytes > MAX_BYTES) return undefined;
    for (const document of batch) found.push(document);
  }
  return found.map((document) => decodeDocument(document));
}
