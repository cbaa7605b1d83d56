import { type Expr, limit, type Limit, literal, type Plan, sort, type SortKey } from '@trivium/algebra';
import { types } from '@trivium/values';
import { isPure } from './expressions';

/** A limit and the sort under it, as something that can be applied to a part of their input beforehand. */
export interface TopN {
  readonly input: Plan;
  readonly keys: readonly SortKey[];
  /** Keeps as many rows of `part` as the limit could reach. */
  readonly cut: (part: Plan, keys: readonly SortKey[]) => Plan;
  /** The limit and its sort over another input. */
  readonly over: (input: Plan) => Plan;
}

const MAX_COUNT = 2n ** 62n;

function reachOf({ count, offset }: Limit): Expr | undefined {
  if (!offset) return count;
  const [rows, skipped] = [count, offset].map((expr) =>
    expr?.kind === 'literal' && (typeof expr.value === 'bigint' || typeof expr.value === 'number')
      ? BigInt(expr.value)
      : -1n,
  );
  const isUsable = (each: bigint | undefined): each is bigint => each !== undefined && each >= 0n && each < MAX_COUNT;
  return isUsable(rows) && isUsable(skipped) ? literal(rows + skipped, types.bigint) : undefined;
}

export function topNOf(node: Limit): TopN | undefined {
  const reach = reachOf(node);
  const { input, keys } = node.input.kind === 'sort' ? node.input : { input: node.input, keys: [] };
  if (!reach || !isPure(reach) || !keys.every(({ expr }) => isPure(expr))) return undefined;
  return {
    input,
    keys,
    cut: (part, ownKeys) => limit(sort(part, ownKeys), reach),
    over: (other) => ({ ...node, input: sort(other, keys) }),
  };
}
