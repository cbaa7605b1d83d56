import { call, cast, type Expr, filter, foldConstant, literal } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { types } from '@trivium/values';
import type { Sample } from '../syntax/query';
import { textLiteral } from './literals';
import { bindExpression } from './nested';
import { rootScope, type Scope } from './scope';
import type { BoundTable } from './tables';
import { converted } from './typing';

const HASH_DIGITS = 8;

/** With a seed, a row is drawn by a hash of its key, so that every store and plan draws the same ones. */
function isDrawnByHash({ entity, columns }: BoundTable, share: number, seed: Expr): Expr {
  const key = columns.filter(({ name }) => entity?.primaryKey?.includes(name) ?? true);
  const hash = call('md5', [call('concat_ws', [textLiteral(' '), seed, ...key.map(({ expr }) => expr)])]);
  const bound = Math.floor(share * 16 ** HASH_DIGITS).toString(16);
  return call('<', [hash, textLiteral(bound.padStart(HASH_DIGITS, '0'))]);
}

export function sampled({ binding }: Scope, table: BoundTable, sample: Sample | undefined): BoundTable {
  if (!sample) return table;
  const scope = { ...rootScope(binding), clause: 'TABLESAMPLE' };
  const { span } = sample.percent;
  const percent = foldConstant(converted(binding, bindExpression(scope, sample.percent), types.double, span));
  const share = percent.kind === 'literal' && typeof percent.value === 'number' ? percent.value / 100 : NaN;
  if (!(share >= 0 && share <= 1))
    throw new TriviumError('INVALID_ARGUMENT', 'TABLESAMPLE takes a constant percentage, from 0 to 100.', { span });
  if (share === 1) return table;
  const isDrawn = sample.seed
    ? isDrawnByHash(table, share, cast(bindExpression(scope, sample.seed), types.text))
    : call('<', [call('rand', []), literal(share, types.double)]);
  return { ...table, plan: filter(table.plan, [isDrawn]) };
}
