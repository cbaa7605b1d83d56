import { evaluateConstant, type Plan, sqlOrderKey } from '@trivium/algebra';
import { isList, type Value } from '@trivium/values';

/** A key may be sent in two spellings, and a command has to stay under 16 MB. */
const LIST_BYTES = 5 << 20;

const sizeOf = (key: Value): number =>
  20 + (typeof key === 'string' || key instanceof Uint8Array ? Buffer.byteLength(key) : 8);

function partsOf(keys: readonly Value[]): Value[][] {
  const parts: Value[][] = [];
  let bytes = LIST_BYTES;
  // A key in two parts would give its rows twice.
  for (const key of new Map(keys.map((each) => [sqlOrderKey(each), each])).values()) {
    if (bytes >= LIST_BYTES) [bytes] = [0, parts.push([])];
    parts.at(-1)?.push(key);
    bytes += sizeOf(key);
  }
  return parts;
}

/** Plans whose rows together are this plan's. There are several only if it filters by a list too long for one command. */
export function splitByKeys(plan: Plan, parameters: readonly Value[]): Plan[] {
  if (plan.kind !== 'filter' && plan.kind !== 'project') return [plan];
  for (const conjunct of plan.kind === 'filter' ? plan.conjuncts : []) {
    if (plan.kind !== 'filter' || conjunct.kind !== 'call' || conjunct.operator !== 'in_array') continue;
    const [subject, list] = conjunct.args;
    if (!subject || (list?.kind !== 'parameter' && list?.kind !== 'literal')) continue;
    const keys = evaluateConstant(list, parameters);
    if (!isList(keys) || keys.reduce<number>((sum, key) => sum + sizeOf(key), 0) <= LIST_BYTES) continue;
    return partsOf(keys).map((value) => {
      const part = { ...conjunct, args: [subject, { kind: 'literal', value, type: list.type } as const] };
      return { ...plan, conjuncts: plan.conjuncts.map((each) => (each === conjunct ? part : each)) };
    });
  }
  const inputs = splitByKeys(plan.input, parameters);
  return inputs.length === 1 ? [plan] : inputs.map((input) => ({ ...plan, input }));
}
